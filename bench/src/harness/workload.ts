import { type Data, defineEvent, defineSaga, type EventDefinition } from 'quadrille';
import { z } from 'zod';

export const KEYS = 1000;
export const SOURCE = 'bench';

const schema = z.object({ key: z.string(), n: z.int(), sentAt: z.number(), filler: z.string() });
export type Payload = z.infer<typeof schema>;

function event(type: string, topic?: string): EventDefinition<Payload> {
  return defineEvent({ type, topic, key: ({ key }) => key, schema });
}

export const First = event('bench.first', 'first');
export const Second = event('bench.second', 'second');
export const Third = event('bench.third', 'third');
export const Undone = event('bench.undone', 'second');
export const Deadline = event('bench.deadline');
export const saga = defineSaga({ name: 'bench', startsWith: First, endsWith: [Undone] });

/** About 300 bytes as JSON. */
const FILLER = 'x'.repeat(236);

export function payload(n: number, sentAt = 0, key = `key-${n % KEYS}`): Data<typeof First> {
  return { key, n, sentAt, filler: FILLER };
}

/** The one business write of a step. `seq` gives the order in which writes were made. */
export const WRITES_TABLE = `CREATE TABLE writes (
  seq bigserial PRIMARY KEY, key text NOT NULL, n int NOT NULL, sent_at float8, at timestamptz DEFAULT clock_timestamp())`;
export const WRITE = 'INSERT INTO writes (key, n, sent_at) VALUES ($1, $2, $3)';
export const ON_MYSQL = {
  writesTable: `CREATE TABLE writes (seq bigint AUTO_INCREMENT PRIMARY KEY, \`key\` varchar(64) NOT NULL, n int NOT NULL,
    sent_at double, at timestamp(6) DEFAULT now(6))`,
  write: 'INSERT INTO writes (`key`, n, sent_at) VALUES (?, ?, ?)',
};

/** For TypeORM. */
export function typeOf(url: string): 'postgres' | 'mysql' {
  return url.startsWith('mysql:') ? 'mysql' : 'postgres';
}

export const WRITTEN_AT = 'extract(epoch FROM at) * 1000';
