import type { Sql } from '../sql.js';
import { headOf } from '../jobs/write.js';
import type { Poll, ReleaseRow } from '../../../engine/releases/releases.js';
import type { LogRow, MarkRow } from '../../../engine/steps/marks.js';
import type { Delivery, Turn } from '../../../engine/steps/work-item.js';

/** What the database knows about some turns. A part with nothing in it is null or left out. */
export interface Known {
  /** For each delivery that is a repeat, or has jobs in its lane: its place among the deliveries, from 1, and which. */
  deliveries?: [at: number, seen: boolean, held: boolean][] | null;
  jobs?: [seq: string, state: string][] | null;
  marks?: MarkRow[] | null;
  log?: LogRow[] | null;
}

export function identityOf({ reading: { info }, subscription, refiled }: Delivery): [id: string, source: string] {
  const reader = refiled ? '(refiled)' : subscription;
  return [info.id, reader === undefined ? info.source : `${reader} ${info.source}`];
}

/** One statement, of only the parts that these turns need: planning it costs more than running it. */
export async function recall(sql: Sql, turns: readonly Turn[], poll?: Poll): Promise<Known> {
  const values: unknown[] = [];
  const array = (items: unknown[], type = 'text'): string => `$${values.push(items)}::${type}[]`;
  const parts = poll ? [`'releases', ${poll.expression}`] : [];

  const delivered = turns.flatMap(({ sagaId, delivery }) => (delivery ? { sagaId, delivery } : []));
  if (delivered.length > 0) {
    const identities = delivered.map(({ delivery }) => identityOf(delivery));
    const columns = [
      array(identities.map(([id]) => id)),
      array(identities.map(([, source]) => source)),
      array(delivered.map(({ sagaId }) => sagaId)),
      array(delivered.map(({ delivery }) => delivery.reading.message.topic)),
    ];
    // Scalar subqueries stay index look-ups, where EXISTS might be turned into a scan of the whole table.
    parts.push(`'deliveries', (SELECT json_agg(json_build_array(at, seen IS NOT NULL, held IS NOT NULL)) FROM (
      SELECT at, (SELECT true FROM quadrille.inbox WHERE id = given.id AND source = given.source) AS seen,
        (SELECT true FROM ${headOf('given.saga', 'given.lane')}) AS held
      FROM unnest(${columns.join(', ')}) WITH ORDINALITY AS given (id, source, saga, lane, at) OFFSET 0
    ) AS found WHERE seen OR held)`);
  }
  const seqs = turns.flatMap(({ job, behind }) => [job?.seq ?? [], behind ?? []].flat());
  if (seqs.length > 0) {
    parts.push(`'jobs', (SELECT json_agg(ARRAY[seq::text, state]) FROM quadrille.jobs
      WHERE seq = ANY (${array(seqs, 'bigint')}))`);
  }
  const marked = turns.filter(({ reads }) => reads).map(({ sagaId }) => sagaId);
  if (marked.length > 0) {
    parts.push(`'marks', (SELECT json_agg(marks) FROM quadrille.marks WHERE saga_id = ANY (${array(marked)}))`);
  }
  const undoing = turns.filter(({ reads }) => reads === 'marks and log').map(({ sagaId }) => sagaId);
  if (undoing.length > 0) {
    parts.push(`'log', (SELECT json_agg(json_build_array(saga_id, step, took_effect)) FROM quadrille.step_log
      WHERE saga_id = ANY (${array(undoing)}))`);
  }

  if (parts.length === 0) return {};
  const [row] = await sql<{ known: string }>(`SELECT json_build_object(${parts.join(', ')})::text AS known`, values);
  const known = JSON.parse(row?.known ?? '{}') as Known & { releases: ReleaseRow[] };
  poll?.accept(known.releases);
  return known;
}
