import type { StateChanges, StateQuery, StateRow } from '../../../model/saga-state.js';
import { deleteByKey, type Fragment, inChunks, sql, tuple } from '../fragment.js';
import type { Sql } from '../sql.js';

/** The room for `name` in the table's key. */
const MAX_NAME_BYTES = 1400;

const COLUMNS = sql`saga_id AS sagaId, name, item, part, saga, value AS 'value:json'`;

function matching({ sagaId, name, item, parts }: StateQuery): Fragment {
  return sql`saga_id = ${sagaId} AND name = ${name}
    AND ${item === undefined || sql`item = ${item}`} AND ${parts === undefined || sql`part IN (${parts})`}`;
}

export function readState(db: Sql, query: StateQuery): Promise<StateRow[]> {
  return db.rows(sql`SELECT ${COLUMNS} FROM quadrille.saga_state WHERE ${matching(query)} ORDER BY item, part`);
}

export function peekState(db: Sql, name: string, sagaIds: readonly string[], item = ''): Promise<StateRow[]> {
  return db.rows(
    sql`SELECT ${COLUMNS} FROM quadrille.saga_state WHERE saga_id IN (${sagaIds}) AND name = ${name} AND item = ${item} AND part = ''`,
  );
}

export function writeState({ remove, put = [], add = [] }: StateChanges): Fragment[] {
  return [
    ...(remove ? [deleteByKey(sql`quadrille.saga_state`, matching(remove))] : []),
    ...insert(put, sql`saga = new.saga, value = new.value`),
    ...insert(add, sql`part = new.part`),
  ];
}

function insert(rows: readonly StateRow[], ifThere: Fragment): Fragment[] {
  return inChunks(
    rows.map(({ sagaId, name, item, part, saga, value }) => {
      // Under a lax sql_mode, MySQL would cut it short.
      if (Buffer.byteLength(name) > MAX_NAME_BYTES) {
        throw new RangeError(`On MySQL, the types of a join's events may have ${MAX_NAME_BYTES} bytes in all.`);
      }
      return tuple([sagaId, name, item, part, saga, JSON.stringify(value)]);
    }),
    (values) => sql`INSERT INTO quadrille.saga_state (saga_id, name, item, part, saga, value) VALUES ${values} AS new
      ON DUPLICATE KEY UPDATE ${ifThere}`,
  );
}
