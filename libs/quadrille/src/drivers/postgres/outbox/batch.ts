/** The most that one pass publishes. */
export const BATCH = { events: 1500, bytes: 4 << 20 };

/** Reads a row of the outbox as an `OutboxRow`. */
export const COLUMNS = `seq::text, id::text, aggregatetype AS topic, aggregateid AS key, type, payload::text, source,
  to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') AS time,
  causationid AS "causationId", traceparent, tracestate`;

export function isFull(rows: readonly { size: number }[]): boolean {
  return rows.length === BATCH.events || rows.reduce((sum, { size }) => sum + size, 0) >= BATCH.bytes;
}
