import { BATCH } from '../../sql/batch.js';
import { newerColumn } from '../newer-column.js';

export const NEWER_COLUMNS = `${newerColumn('outbox', 'sagacontext')} AS context,
  ${newerColumn('outbox', 'contenttype')} AS "contentType"`;

/** Reads a row of the outbox as an `OutboxRow`, on any version of the schema. */
export const COLUMNS = `seq::text, id::text, aggregatetype AS topic, aggregateid AS key, type, payload::text, source,
  to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') AS time,
  causationid AS "causationId", traceparent, tracestate, ${NEWER_COLUMNS}`;

export function isFull(rows: readonly { size: number }[]): boolean {
  return rows.length === BATCH.events || rows.reduce((sum, { size }) => sum + size, 0) >= BATCH.bytes;
}
