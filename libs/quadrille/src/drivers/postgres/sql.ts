import type { ClientBase, Pool, PoolClient, QueryResult, QueryResultRow } from 'pg';
import { DEFAULT_SCHEMA } from '../../model/names.js';
import { outsideTransaction } from '../../ports/session-scope.js';
import { within } from '../../util/waiting.js';
import { directly } from '../lending/direct.js';
import { Outage } from '../sql/outage.js';
import { withExpectedSettings } from './defaults.js';
import { READ_ONLY, stateOf } from './faults.js';
import { canPipeline, pipeline, type PipelineResult, type Statement } from './pipeline.js';
import { withoutQueryTimeout } from './query-timeout.js';
import { forSchema, schemaOf } from './schema.js';
import { encoded, TYPES } from './types.js';

/** Somewhere to run one statement: a pool, or an open transaction. */
export interface Sql {
  <Row extends QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]>;
  /** Where it finds the library's tables. */
  readonly schema?: string;
  /** Only on one connection whose settings are as expected. */
  readonly together?: Together;
}

/**
 * Sends in one round trip the statements that `send` asks for before it first awaits. Each is a single statement, of a
 * text that comes from a small set. If one fails, so do all the others, except up to a COMMIT that has succeeded.
 * If `send` throws, what it had not yet asked for is never sent.
 *
 * `prepare: false` is for a connection on which someone may just have deallocated the prepared statements.
 */
export type Together = <T>(send: (sql: Sql) => T, options?: { prepare: boolean }) => T;

/** Bounds a wait on Postgres: a connection can stall without ever failing. */
export function answered<T>(timeout: number, work: Promise<T>): Promise<T> {
  return within(timeout, work, () => new Outage(`Postgres did not answer in ${timeout} ms`));
}

/** Given several statements and no values, it sends them in one round trip and returns the rows of them all. */
export function sqlOn(client: PoolClient, timeout: number, schema = DEFAULT_SCHEMA): Required<Sql> & Sql {
  const sql = async <Row extends QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> => {
    const result = await answered(timeout, sendOn<Row>(client, text, values, schema));
    return Array.isArray(result) ? result.flatMap(({ rows }) => rows) : result.rows;
  };
  const together: Together = (send, options = { prepare: true }) => {
    if (!canPipeline(client)) return send(Object.assign(oneAfterAnother(sql), { schema }));
    const statements: Statement[] = [];
    const sent = Promise.withResolvers<PipelineResult>();
    const add = async <Row>(text: string, values?: unknown[]): Promise<Row[]> => {
      const at = statements.push({ text: forSchema(text, schema), values }) - 1;
      const { results, error } = await sent.promise;
      if (at >= results.length) throw error!;
      return results[at] as Row[];
    };
    const result = send(Object.assign(add, { schema }));
    if (statements.length > 0) sent.resolve(answered(timeout, pipeline(client, statements, options)));
    return result;
  };
  return Object.assign(sql, { schema, together });
}

function oneAfterAnother(sql: Sql): Sql {
  let last: Promise<unknown> = Promise.resolve();
  return <Row extends QueryResultRow>(text: string, values?: unknown[]) => {
    const rows = last.then(() => sql<Row>(text, values));
    (last = rows).catch(ignore); // Nobody awaits it if the caller throws.
    return rows;
  };
}

/** Sends a statement with none of the application's choices for `pg`. */
export function sendOn<Row extends QueryResultRow>(
  client: ClientBase,
  statement: string,
  values: unknown[] | undefined,
  schema: string,
): Promise<QueryResult<Row> | QueryResult<Row>[]> {
  const text = forSchema(statement, schema);
  const options = client as { binary?: boolean };
  const { binary } = options;
  const outdone = withoutQueryTimeout(client);
  options.binary = false;
  try {
    return directly(() => client.query<Row>({ text, values: values?.map(encoded), types: TYPES, ...outdone }));
  } finally {
    options.binary = binary;
  }
}

/** Like `sendOn`, for a statement that returns nothing and is worth preparing. */
export async function sendPreparedOn(
  client: ClientBase,
  statement: string,
  values: unknown[],
  schema: string,
): Promise<void> {
  const { error } = await pipeline(client, [{ text: forSchema(statement, schema), values }], { prepare: true });
  if (error) throw error;
}

/** Closes the connections that nobody is using, so that the next ones are made afresh. */
export async function dropIdleConnections(pool: Pool): Promise<void> {
  const idle = Array.from({ length: Math.max(0, pool.idleCount - pool.waitingCount) }, () => pool.connect());
  await Promise.allSettled(idle.map(async (client) => (await client).release(true)));
}

/** The caller must release the connection. */
export function connect(pool: Pool, timeout: number): Promise<PoolClient> {
  hearErrors(pool);
  const connecting = outsideTransaction(() => pool.connect());
  return answered(timeout, connecting).catch((error: unknown) => {
    connecting.then((late) => late.release(), ignore);
    throw error;
  });
}

/** Lends a connection. After an error it is closed rather than returned, which also ends any open transaction. */
export async function withConnection<T>(pool: Pool, timeout: number, use: (sql: Sql) => Promise<T>): Promise<T> {
  const schema = schemaOf(pool);
  const client = await connect(pool, timeout);
  try {
    const result = await use(
      Object.assign(await withExpectedSettings(pool, sqlOn(client, timeout, schema)), { schema }),
    );
    client.release();
    return result;
  } catch (error) {
    client.release(true);
    // After a failover, the pool's other connections lead to the same read-only server.
    if (stateOf(error) === READ_ONLY) await dropIdleConnections(pool);
    throw error;
  }
}

/** Runs one statement that returns nothing. */
export type Write = (text: string, values: unknown[]) => Promise<unknown>;

/** Runs each statement in a transaction of its own. */
export function sqlOnPool(pool: Pool, timeout: number): Sql {
  return (text, values) => withConnection(pool, timeout, (sql) => sql(text, values));
}

/** Like `sqlOnPool`, for single statements that are sent all the time. */
export function preparedOnPool(pool: Pool, timeout: number): Sql {
  return (text, values) => withConnection(pool, timeout, (sql) => sendPrepared(sql, text, values));
}

export function sendPrepared<Row extends QueryResultRow>(sql: Sql, text: string, values?: unknown[]): Promise<Row[]> {
  return sql.together ? sql.together((send) => send<Row>(text, values)) : sql<Row>(text, values);
}

export function inTransaction<T>(pool: Pool, timeout: number, use: (sql: Sql) => Promise<T>): Promise<T> {
  return withConnection(pool, timeout, async (sql) => {
    await sql('BEGIN ISOLATION LEVEL READ COMMITTED');
    const result = await use(sql);
    await sql('COMMIT');
    return result;
  });
}

/**
 * Unheard, an error between two statements would end the process. The next statement reports it. The listener is added
 * as the pool lends the connection, because one packet can bring both its greeting and the news that Postgres is gone.
 */
export function hearErrors(pool: Pool): void {
  if (!pool.listeners('acquire').includes(hearErrorsOf)) pool.on('acquire', hearErrorsOf);
}

function hearErrorsOf(client: PoolClient): void {
  if (!client.listeners('error').includes(ignore)) client.on('error', ignore);
}

function ignore(): void {}
