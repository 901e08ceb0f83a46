import type { PoolClient, QueryConfig, Submittable } from 'pg';
import type { QueryRunner } from 'typeorm';
import { ENDS_ITSELF, type HandlerConnection } from './handler-connection.js';
import type { Savepoint } from './savepoints.js';

/** The handler's connection that each runner works on. */
const bound = new WeakMap<QueryRunner, HandlerConnection>();

export function connectionOf(runner: QueryRunner | undefined): HandlerConnection | undefined {
  return runner && bound.get(runner);
}

/** Makes a new runner the one behind `tx.manager`. It is in a transaction from the start, and cannot end it. */
export function bindRunner(runner: QueryRunner, connection: HandlerConnection, client: PoolClient): void {
  const guarded = guardedClient(client, runner, connection, () => false);
  nest(runner, connection, true);
  runner.connect = (): Promise<PoolClient> => Promise.resolve(guarded);
  runner.release = (): Promise<void> => Promise.resolve();
}

/**
 * Moves a new runner, which a repository or the data source made for itself, into a handler's transaction. To its user
 * it still seems to have a connection of its own. It gets one after all when it cannot join: once the handler has
 * returned, or for a stricter isolation level.
 */
export function joinRunner(runner: QueryRunner, connection: HandlerConnection, client: PoolClient): void {
  const own = {
    connect: runner.connect.bind(runner),
    startTransaction: runner.startTransaction.bind(runner),
    commitTransaction: runner.commitTransaction.bind(runner),
    rollbackTransaction: runner.rollbackTransaction.bind(runner),
  };
  const leave = (): QueryRunner => (bound.delete(runner), Object.assign(runner, own));
  const guarded = guardedClient(client, runner, connection, () => !runner.isTransactionActive);
  const begin = nest(runner, connection, false);

  runner.connect = (): Promise<unknown> =>
    runner.isTransactionActive || connection.isOpen ? Promise.resolve(guarded) : leave().connect();
  runner.startTransaction = (isolation): Promise<void> => {
    const joins = connection.isOpen && (isolation === undefined || isolation.startsWith('READ '));
    return runner.isTransactionActive || joins ? begin() : leave().startTransaction(isolation);
  };
}

/** Turns the runner's transactions into savepoints, and returns its `startTransaction`. */
function nest(runner: QueryRunner, connection: HandlerConnection, active: boolean): () => Promise<void> {
  const savepoints: Savepoint[] = [];
  const setActive = (): void => void Object.assign(runner, { isTransactionActive: active || savepoints.length > 0 });
  const innermost = (): Savepoint => {
    const savepoint = savepoints.at(-1);
    if (savepoint) return savepoint;
    throw active ? connection.fail(ENDS_ITSELF) : new Error('No transaction has been started on this query runner.');
  };
  const { broadcaster } = runner;

  runner.commitTransaction = async (): Promise<void> => {
    const savepoint = innermost();
    await broadcaster.broadcast('BeforeTransactionCommit');
    await connection.release(savepoint);
    savepoints.pop();
    setActive();
    await broadcaster.broadcast('AfterTransactionCommit');
  };
  runner.rollbackTransaction = async (): Promise<void> => {
    const savepoint = innermost();
    await broadcaster.broadcast('BeforeTransactionRollback');
    savepoints.pop();
    setActive();
    await connection.rollBack(savepoint);
    await broadcaster.broadcast('AfterTransactionRollback');
  };
  bound.set(runner, connection);
  setActive();
  return (runner.startTransaction = async (): Promise<void> => {
    await broadcaster.broadcast('BeforeTransactionStart');
    savepoints.push(await connection.begin(runner));
    setActive();
    await broadcaster.broadcast('AfterTransactionStart');
  });
}

type Callback = (error: unknown, result?: unknown) => void;

/** The `pg` client that a runner hands out: to TypeORM, and to any other library that the handler builds on it. */
function guardedClient(
  client: PoolClient,
  runner: QueryRunner,
  connection: HandlerConnection,
  isAtomic: () => boolean,
): PoolClient {
  const query = (config: string | QueryConfig | Submittable, ...rest: unknown[]): unknown => {
    if (typeof config === 'object' && 'submit' in config) return (connection.submit(runner, config, ...rest), config);
    const result = connection.query(runner, config, rest.find(Array.isArray), isAtomic());
    const callback = rest.find((argument) => typeof argument === 'function') as Callback | undefined;
    return callback ? void result.then((rows) => callback(null, rows), callback) : result;
  };
  const replaced: Partial<Record<PropertyKey, unknown>> = { query, release: ignore, end: ignore };
  return new Proxy(client, {
    get: (target, key): unknown => (Object.hasOwn(replaced, key) ? replaced[key] : Reflect.get(target, key)),
  });
}

function ignore(): Promise<void> {
  return Promise.resolve();
}
