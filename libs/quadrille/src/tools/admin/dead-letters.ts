import { isUtf8 } from 'node:buffer';
import type { Pool } from 'pg';
import type { Sql } from '../../drivers/postgres/sql.js';
import * as jobs from '../../drivers/postgres/admin/release-dead-letters.js';
import type { JobKind } from '../../model/jobs.js';
import { positive } from '../../model/settings.js';
import { splitId } from './ids.js';
import { allOf, inDatabase, inDatabases, type System } from './system.js';

/** A dead letter has to match every field that is given. */
export interface DeadLetterFilter {
  readonly ids?: readonly string[];
  readonly service?: string;
  readonly sagaId?: string;
  readonly type?: string;
  /** Part of the error's message, in either case. */
  readonly error?: string;
  /** The `cause` of a `FailureGroup`. */
  readonly cause?: string;
}

export interface DeadLetter {
  /** The service and a number: `order:12`. */
  readonly id: string;
  readonly service: string;
  readonly kind: JobKind;
  readonly sagaId: string;
  /** Null when the message was too damaged to tell. */
  readonly type: string | null;
  /** Null for a scheduled event. */
  readonly topic: string | null;
  readonly subscription: string | null;
  readonly attempts: number;
  readonly error: string;
  readonly failedAt: Date;
  /** How many later events of its topic and key are waiting for it. */
  readonly held: number;
}

/** Bytes as they came: as text where they are UTF-8. */
export interface Bytes {
  readonly encoding: 'utf8' | 'base64';
  readonly data: string;
}

export interface DeadLetterDetail extends DeadLetter {
  readonly stack: string | null;
  readonly position: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly key: Bytes | null;
  readonly payload: Bytes | null;
  /** The first 100 of those that are held, in the order in which they will run. */
  readonly behind: readonly { type: string | null; position: string; dead: boolean }[];
}

/** The same for jobs of one handler whose errors differ only in ids, numbers and email addresses. */
export const CAUSE = String.raw`left(encode(sha256(convert_to(concat_ws(' ', kind, type, subscription,
  regexp_replace(error, '[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[\w.+-]+@[\w.-]+|\w*\d\w*', '#', 'gi')), 'UTF8')), 'hex'), 16)`;

const BEHIND = `FROM quadrille.jobs AS later
  WHERE later.saga_id = jobs.saga_id AND later.lane = jobs.lane AND later.seq > jobs.seq`;

const COLUMNS = `$1 || ':' || seq AS id, $1 AS service, kind, saga_id AS "sagaId", type, topic, subscription, attempts,
  coalesce(error, '') AS error, coalesce(failed_at, created_at) AS "failedAt"`;

type Listed = Omit<DeadLetter, 'held'> & { seq: string; total: number };

/** The oldest `limit` of those that match, and how many match in all. */
export async function listDeadLetters(
  system: System,
  filter: DeadLetterFilter = {},
  limit = 100,
): Promise<{ items: DeadLetter[]; total: number }> {
  positive('limit', limit);
  const found = await select<Listed>(
    system,
    filter,
    (matching) => `SELECT ${COLUMNS}, seq::text, total FROM (
      SELECT seq AS first, count(*) OVER ()::int AS total ${matching} ORDER BY failed_at, seq LIMIT ${limit}
    ) AS page, LATERAL (SELECT * FROM quadrille.jobs WHERE seq = first LIMIT 1) AS jobs ORDER BY failed_at, first`,
  );
  const pages = await allOf(
    found.map(async (page) => (page[0] ? inDatabase(system, page[0].service, ({ sql }) => withHeld(sql, page)) : [])),
  );
  const oldest = pages.flat().sort((a, b) => a.failedAt.getTime() - b.failedAt.getTime());
  return { items: oldest.slice(0, limit), total: found.reduce((sum, [first]) => sum + (first?.total ?? 0), 0) };
}

/** Reads each saga's jobs once. To count behind each dead letter in turn would read a long lane as often as it is long. */
async function withHeld(sql: Sql, page: readonly Listed[]): Promise<DeadLetter[]> {
  const rows = await sql<{ seq: string; held: number }>(
    `SELECT seq::text, held FROM (
       SELECT seq, row_number() OVER (PARTITION BY saga_id, lane ORDER BY seq DESC)::int - 1 AS held
       FROM quadrille.jobs WHERE saga_id = ANY ($1) AND lane IS NOT NULL) AS lanes
     WHERE seq = ANY ($2)`,
    [[...new Set(page.map(({ sagaId }) => sagaId))], page.map(({ seq }) => seq)],
  );
  const held = new Map(rows.map((row) => [row.seq, row.held]));
  return page.map(({ seq, total, ...letter }) => ({ ...letter, held: held.get(seq) ?? 0 }));
}

/** The ids of all that match, however many. */
export async function findDeadLetterIds(system: System, filter: DeadLetterFilter): Promise<string[]> {
  const query = (matching: string): string => `SELECT $1 || ':' || seq AS id ${matching} ORDER BY seq`;
  return (await select<{ id: string }>(system, filter, query)).flat().map(({ id }) => id);
}

/** Undefined when it is no dead letter, or no longer one. */
export async function readDeadLetter(system: System, id: string): Promise<DeadLetterDetail | undefined> {
  type Row = Omit<DeadLetterDetail, 'key' | 'payload'> & Record<'key' | 'payload', Buffer | null>;
  const found = await select<Row>(
    system,
    { ids: [id] },
    (matching) => `SELECT ${COLUMNS}, (SELECT count(*)::int ${BEHIND}) AS held,
      nullif(stack, '') AS stack, position, headers, key, value AS payload,
      (SELECT coalesce(json_agg(first), '[]') FROM (
         SELECT type, position, state = 'dead' AS dead ${BEHIND} ORDER BY later.seq LIMIT 100) AS first) AS behind
      ${matching}`,
  );
  const [row] = found.flat();
  return row && { ...row, key: bytesOf(row.key), payload: bytesOf(row.payload) };
}

/** Gives each a fresh set of attempts; what is held follows it, in order. Resolves to those that were still dead. */
export function retryDeadLetters(system: System, ids: readonly string[]): Promise<string[]> {
  return release(system, ids, jobs.retryDeadLetters);
}

/** Drops each for good, and lets what is held go on. Resolves to those that were still dead. */
export function discardDeadLetters(system: System, ids: readonly string[]): Promise<string[]> {
  return release(system, ids, jobs.discardDeadLetters);
}

async function release(
  system: System,
  ids: readonly string[],
  change: (pool: Pool, seqs: readonly string[]) => Promise<string[]>,
): Promise<string[]> {
  const seqs = seqsOf(ids);
  // Fails on an unknown service or a database that is away, before anything has changed.
  await inDatabases(system, ({ sql }) => sql('SELECT FROM quadrille.jobs LIMIT 0'), seqs.keys());
  const released = await inDatabases(
    system,
    async ({ service, pool }) => (await change(pool, seqs.get(service) ?? [])).map((seq) => `${service}:${seq}`),
    seqs.keys(),
  );
  return released.flat();
}

/** Runs a query in each database that the filter allows. In it, `$1` is the service's name. */
async function select<Row extends object>(
  system: System,
  { ids, service: only, sagaId, type, error, cause }: DeadLetterFilter,
  query: (matching: string) => string,
): Promise<Row[][]> {
  const seqs = ids && seqsOf(ids);
  const text = query(`FROM quadrille.jobs WHERE state = 'dead' AND ($2::bigint[] IS NULL OR seq = ANY ($2))
    AND ($3::text IS NULL OR saga_id = $3) AND ($4::text IS NULL OR type = $4)
    AND ($5::text IS NULL OR strpos(lower(error), lower($5)) > 0) AND ($6::text IS NULL OR ${CAUSE} = $6)`);
  return inDatabases(
    system,
    ({ service, sql }) => sql<Row>(text, [service, seqs && (seqs.get(service) ?? []), sagaId, type, error, cause]),
    only === undefined ? seqs?.keys() : [only],
  );
}

function seqsOf(ids: readonly string[]): Map<string, string[]> {
  const split = ids.map((id) => splitId(id, /^\d{1,18}$/, 'order:12'));
  const byService = Map.groupBy(split, ([service]) => service);
  return new Map([...byService].map(([service, own]) => [service, own.map(([, seq]) => seq)]));
}

function bytesOf(bytes: Buffer | null): Bytes | null {
  if (!bytes) return null;
  const encoding = isUtf8(bytes) ? 'utf8' : 'base64';
  return { encoding, data: bytes.toString(encoding) };
}
