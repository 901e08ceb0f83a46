import { shardOf } from '../../../model/shards.js';
import type { Write } from '../sql.js';
import type { NewEvent } from '../../../model/events/write.js';

const COLUMNS: [name: string, type: string, valueOf: (event: NewEvent) => unknown][] = [
  ['id', 'uuid', (event) => event.id],
  ['aggregatetype', 'text', (event) => event.definition.topic],
  ['aggregateid', 'text', (event) => event.key],
  ['type', 'text', (event) => event.definition.type],
  ['payload', 'json', (event) => event.json],
  ['size', 'int', (event) => event.bytes],
  ['shard', 'smallint', (event) => shardOf(event.key)],
  ['source', 'text', (event) => event.origin.source],
  ['causationid', 'text', (event) => event.origin.causationId],
  ['traceparent', 'text', (event) => event.origin.traceparent],
  ['tracestate', 'text', (event) => event.origin.tracestate],
];

const INSERT = `INSERT INTO quadrille.outbox (${COLUMNS.map(([name]) => name).join(', ')})`;
const INSERT_MANY = `${INSERT} SELECT * FROM unnest(${COLUMNS.map(([, type], at) => `$${at + 1}::${type}[]`).join(', ')})`;
/** Much cheaper to plan, and what most requests need. */
const INSERT_ONE = `${INSERT} VALUES (${COLUMNS.map((_, at) => `$${at + 1}`).join(', ')})`;

/** Adds events to the outbox, in the order given, with one statement. */
export async function append(write: Write, events: readonly NewEvent[]): Promise<void> {
  if (events.length === 0) return;
  const columns = COLUMNS.map(([, , valueOf]) => events.map(valueOf));
  await (events.length === 1 ? write(INSERT_ONE, columns.flat()) : write(INSERT_MANY, columns));
}
