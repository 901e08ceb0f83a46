import { COLUMNS } from '../../../drivers/postgres/outbox/batch.js';
import { forSchema } from '../../../drivers/postgres/schema.js';
import { messageOf } from '../../../engine/relay/publish.js';
import type { OutboxRow } from '../../../ports/outbox-store.js';
import { Database, type TablesState } from './database.js';
import { fingerprint, idFrom, type Saved, type Saving, withoutEventTimes } from './part.js';
import { type Attempts, normalise } from './stored-jobs.js';

/** When every world begins. */
export const START_TIME = Date.UTC(2030, 0, 1);

// Nothing is pruned here, so the times that only pruning reads are fixed: they would tell equal states apart.
const PREPARE = `
  CREATE TABLE quadrille.clock AS SELECT ${START_TIME}::bigint AS ms;
  CREATE OR REPLACE FUNCTION quadrille.now() RETURNS timestamptz LANGUAGE plpgsql STABLE
    AS 'BEGIN RETURN (SELECT to_timestamp(ms / 1000.0) FROM quadrille.clock); END';
  ALTER TABLE quadrille.inbox ALTER received_at SET DEFAULT 'epoch';
  ALTER TABLE quadrille.marks ALTER changed_at SET DEFAULT 'epoch';
  ALTER TABLE quadrille.step_log ALTER logged_at SET DEFAULT 'epoch';
  ALTER TABLE quadrille.jobs ALTER seq RESTART WITH 1000000;`;

const MAKE_DUE = `UPDATE quadrille.jobs SET state = 'waiting', due_at = $2 WHERE seq = $1`;
const NEW_IDS = 'SELECT id::text FROM quadrille.outbox UNION ALL SELECT position FROM quadrille.jobs';

/** A service's own database: it has a virtual clock, and saving it empties the outbox as a relay would. */
export class ServiceDatabase extends Database {
  readonly attempts: Attempts = { countedTo: new Map(), askedToWait: false };

  override async open(): Promise<void> {
    await super.open();
    await this.peek(forSchema(PREPARE, this.schema));
  }

  override async findTables(): Promise<void> {
    await super.findTables();
    const [clock, jobs] = ['quadrille.clock', 'quadrille.jobs'].map((table) => forSchema(table, this.schema));
    this.tables.unshift(
      {
        name: `${this.schema}.clock`,
        read: `(SELECT ms::text FROM ${clock})`,
        write: (ms) => `UPDATE ${clock} SET ms = ${ms};`,
      },
      {
        name: `${this.schema}.jobs`,
        read: `(SELECT json_agg(jobs ORDER BY seq)::text FROM ${jobs})`,
        write: (rows) => `DELETE FROM ${jobs};
          INSERT INTO ${jobs} SELECT * FROM json_populate_recordset(NULL::${jobs}, ${rows});`,
      },
    );
  }

  override async save({ cause, causes, ignoresEventTimes }: Saving): Promise<Saved> {
    const causeOf = (id: string): string => causes?.get(id) ?? cause;
    const columns = await this.read(
      forSchema(`WITH sent AS (DELETE FROM quadrille.outbox RETURNING ${COLUMNS})`, this.schema),
      '(SELECT json_agg(sent ORDER BY seq::bigint)::text FROM sent)',
    );
    const outbox = JSON.parse(columns.pop() ?? '[]') as OutboxRow[];
    this.held = columns;

    const [now, stored, ...rest] = columns;
    const { jobs, rows, essence } = normalise(stored ?? '[]', Number(now), causeOf, this.attempts);
    this.attempts.askedToWait = false;
    const content = JSON.stringify([essence, rest]);
    const id = fingerprint(ignoresEventTimes ? withoutEventTimes(content) : content);
    const snapshot: TablesState = { id, jobs, tables: [rows, ...rest] };
    const counts = new Map<string, number>();
    const sent = outbox.map((row) => {
      const cause = causeOf(row.id);
      const nth = counts.get(`${cause} ${row.type}`) ?? 0;
      counts.set(`${cause} ${row.type}`, nth + 1);
      return messageOf({ ...row, id: idFrom(row.source, cause, row.type, nth), traceparent: null, tracestate: null });
    });
    return { snapshot, sent };
  }

  async makeDue(seq: string, at: string): Promise<void> {
    await this.peek(forSchema(MAKE_DUE, this.schema), [seq, at]);
  }

  /** Among them are the ids of the events that have been emitted or scheduled, and not yet saved. */
  async newIds(): Promise<string[]> {
    return (await this.peek<{ id: string }>(forSchema(NEW_IDS, this.schema))).map(({ id }) => id);
  }

  /** Something to load, from rows by table. */
  snapshotOf(rows: ReadonlyMap<string, string | null>): TablesState {
    return { id: '', tables: this.tables.slice(1).map(({ name }) => rows.get(name) ?? null) };
  }

  override load(snapshot: TablesState, now: number): Promise<void> {
    return super.load({ ...snapshot, tables: [String(now), ...snapshot.tables] }, now);
  }
}
