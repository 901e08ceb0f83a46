import type { RequestReport } from '../../../model/repairs/requests.js';
import type { NewRepair } from '../../../ports/repair-store.js';
import { storable } from '../../../util/text.js';
import type { NewItem } from '../../sql/repairs.js';
import type { Sql } from '../sql.js';

export async function hasRecord(sql: Sql): Promise<boolean> {
  return (await sql('SELECT WHERE to_regclass($$quadrille.repair_items$$) IS NOT NULL')).length > 0;
}

/** A repair that touched nothing leaves no record. */
export async function record(sql: Sql, repair: NewRepair, items: readonly NewItem[]): Promise<void> {
  if (items.length === 0) return;
  const { id, action, who, why } = repair;
  await sql('INSERT INTO quadrille.repairs (id, action, who, why) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING', [
    id,
    action,
    who,
    why,
  ]);
  // The messages go as text, since `json_to_recordset` refuses a U+0000 in any header.
  const rows = items.map(({ messages, ...item }) => ({ ...item, messages: messages && JSON.stringify(messages) }));
  await sql(
    `INSERT INTO quadrille.repair_items
       (repair, saga_id, subject, job, kind, undoes, position, state, detail, unsettled, messages)
     SELECT $1, "sagaId", subject, job, kind, undoes, position, state, detail, unsettled IS TRUE, messages::json
     FROM json_to_recordset($2) AS given ("sagaId" text, subject text, job bigint, kind text, undoes text,
       position text, state text, detail text, unsettled bool, messages text)`,
    [id, JSON.stringify(rows)],
  );
}

/** The job's first item is the request's. Later ones are of retries, should the request have become a dead letter. */
export async function recordReport(sql: Sql, { job, state, detail }: RequestReport): Promise<void> {
  await sql(
    `UPDATE quadrille.repair_items SET state = $3, detail = $4
     WHERE seq = (SELECT min(seq) FROM quadrille.repair_items WHERE saga_id = $1 AND job = $2)`,
    [job.sagaId, job.seq, state, detail && storable(detail, 4000)],
  );
}
