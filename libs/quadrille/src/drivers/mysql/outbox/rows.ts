import type { OutboxRow } from '../../../ports/outbox-store.js';
import { type Fragment, numbers, sql, type Value } from '../fragment.js';
import type { Sql } from '../sql.js';

/** Whether the key of the row `event` is set aside. */
export function isRefused(condition: Value = true): Fragment {
  return sql`(SELECT 1 FROM quadrille.refusals AS refusal
    WHERE refusal.topic = event.topic AND refusal.saga_id = event.saga_id AND ${condition}) IS NOT NULL`;
}

/** mysql2 spends more on each column than on its bytes, so the attributes come as one. None can contain a U+0000. */
const ATTRIBUTES = sql`CONCAT_WS(x'00', seq, time, id, topic, saga_id, type, source, IFNULL(causation_id, ''),
  IFNULL(traceparent, ''), IFNULL(tracestate, ''), IFNULL(context, ''), IFNULL(content_type, ''))`;

/** In order of `seq`. */
export async function readEvents(db: Sql, condition: Fragment): Promise<OutboxRow[]> {
  const rows = await db.rows<{ attributes: string; payload: string }>(
    sql`SELECT ${ATTRIBUTES} AS attributes, payload FROM quadrille.outbox AS event FORCE INDEX (PRIMARY)
      WHERE ${condition} ORDER BY seq`,
  );
  const last = { ms: '', time: '' };
  return rows.map(({ attributes, payload }) => {
    const [seq, ms, id, topic, key, type, source, cause, parent, state, context, contentType] = attributes.split(
      '\0',
    ) as Twelve;
    if (ms !== last.ms) Object.assign(last, { ms, time: new Date(Number(ms)).toISOString() });
    return {
      seq,
      id,
      topic,
      key,
      type,
      payload,
      time: last.time,
      source,
      causationId: cause || null,
      traceparent: parent || null,
      tracestate: state || null,
      context: context || null,
      contentType: contentType || null,
    };
  });
}

type Four = [string, string, string, string];
type Twelve = [...Four, ...Four, ...Four];

/** By primary key, which locks no gap and meets no row that is still being added. */
export function deleteEvents(rows: readonly Pick<OutboxRow, 'seq'>[]): Fragment[] {
  if (rows.length === 0) return [];
  const seqs = numbers(rows.map(({ seq }) => seq));
  return [sql`DELETE event FROM quadrille.outbox AS event FORCE INDEX (PRIMARY) WHERE seq IN (${seqs})`];
}
