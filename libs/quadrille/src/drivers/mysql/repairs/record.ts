import type { RequestReport } from '../../../model/repairs/requests.js';
import type { NewRepair } from '../../../ports/repair-store.js';
import { storable } from '../../../util/text.js';
import type { NewItem } from '../../sql/repairs.js';
import { type Fragment, inChunks, inGroups, numbers, sql, tuple } from '../fragment.js';
import type { Sql } from '../sql.js';

/** A repair that touched nothing leaves no record. */
export function record({ id, action, who, why }: NewRepair, items: readonly NewItem[]): Fragment[] {
  if (items.length === 0) return [];
  const rows = items.map(
    ({ sagaId, subject, job, kind, undoes, position, state, detail, unsettled = false, messages }) =>
      tuple([
        id,
        sagaId,
        subject,
        job,
        kind,
        undoes,
        position,
        state,
        detail,
        unsettled,
        messages && JSON.stringify(messages),
      ]),
  );
  return [
    sql`INSERT INTO quadrille.repairs (id, time, action, who, why) VALUES (${id}, quadrille.now(), ${[action, who, why]})
      ON DUPLICATE KEY UPDATE id = id`,
    ...inChunks(
      rows,
      (values) => sql`INSERT INTO quadrille.repair_items
        (repair_id, saga_id, subject, job, kind, undoes, position, state, detail, unsettled, messages) VALUES ${values}`,
    ),
  ];
}

/** The job's first item is the request's. Later ones are of retries, should the request have become a dead letter. */
export async function recordReport(db: Sql, { job, state, detail }: RequestReport): Promise<Fragment[]> {
  const { first } = await db.row<{ first: number | null }>(
    sql`SELECT MIN(seq) AS first FROM quadrille.repair_items WHERE saga_id = ${job.sagaId} AND job = ${BigInt(job.seq)}`,
  );
  return [
    sql`UPDATE quadrille.repair_items SET state = ${state}, detail = ${detail && storable(detail, 4000)} WHERE seq = ${first}`,
  ];
}

/** Changes items by their primary key, so that it waits for no others. */
export function updateItems(seqs: readonly string[], assignments: Fragment): Fragment[] {
  return inGroups(seqs).map(
    (some) =>
      sql`UPDATE quadrille.repair_items FORCE INDEX (PRIMARY) SET ${assignments} WHERE seq IN (${numbers(some)})`,
  );
}
