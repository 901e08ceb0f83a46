import type { PoolClient, QueryConfig, Submittable } from 'pg';
import type { QueryRunner } from 'typeorm';
import { ENDS_ITSELF, type HandlerConnection } from '../../postgres/transaction/handler-connection.js';
import type { Savepoint } from '../../postgres/transaction/savepoints.js';

const BINDING = Symbol('quadrille.binding');

/** What ties a runner to a handler's connection. Every step makes one, so the runners share their functions. */
interface Binding {
  readonly runner: QueryRunner;
  readonly connection: HandlerConnection;
  readonly client: PoolClient;
  /** The runner is the one behind `tx.manager`. It is in a transaction from the start, and cannot end it. */
  readonly isMain: boolean;
  readonly savepoints: Savepoint[];
}

type Bound = QueryRunner & { [BINDING]: Binding };

export function isBound(runner: QueryRunner): boolean {
  return (runner as Partial<Bound>)[BINDING] !== undefined;
}

/** Makes a new runner the one behind `tx.manager`. */
export function bindRunner(runner: QueryRunner, connection: HandlerConnection, client: PoolClient): void {
  bind({ runner, connection, client, isMain: true, savepoints: [] }).release = ignore;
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
    [BINDING]: undefined,
  };
  const leave = (): QueryRunner => Object.assign(runner, own);
  const bound = bind({ runner, connection, client, isMain: false, savepoints: [] });

  runner.connect = (): Promise<unknown> =>
    runner.isTransactionActive || connection.isOpen ? connect.call(bound) : leave().connect();
  runner.startTransaction = (isolation): Promise<void> => {
    const joins = connection.isOpen && (isolation === undefined || isolation.startsWith('READ '));
    return runner.isTransactionActive || joins ? startTransaction.call(bound) : leave().startTransaction(isolation);
  };
}

/** Turns the runner's transactions into savepoints. */
function bind(binding: Binding): Bound {
  const runner = binding.runner as Bound;
  runner[BINDING] = binding;
  runner.connect = connect;
  runner.startTransaction = startTransaction;
  runner.commitTransaction = commitTransaction;
  runner.rollbackTransaction = rollbackTransaction;
  updateActive(binding);
  return runner;
}

function connect(this: Bound): Promise<unknown> {
  return Promise.resolve(new Proxy(this[BINDING], GUARDED_CLIENT));
}

async function startTransaction(this: Bound): Promise<void> {
  const binding = this[BINDING];
  await this.broadcaster.broadcast('BeforeTransactionStart');
  binding.savepoints.push(await binding.connection.begin(this));
  updateActive(binding);
  await this.broadcaster.broadcast('AfterTransactionStart');
}

async function commitTransaction(this: Bound): Promise<void> {
  const binding = this[BINDING];
  const savepoint = innermost(binding);
  await this.broadcaster.broadcast('BeforeTransactionCommit');
  await binding.connection.release(savepoint);
  binding.savepoints.pop();
  updateActive(binding);
  await this.broadcaster.broadcast('AfterTransactionCommit');
}

async function rollbackTransaction(this: Bound): Promise<void> {
  const binding = this[BINDING];
  const savepoint = innermost(binding);
  await this.broadcaster.broadcast('BeforeTransactionRollback');
  binding.savepoints.pop();
  updateActive(binding);
  await binding.connection.rollBack(savepoint);
  await this.broadcaster.broadcast('AfterTransactionRollback');
}

function innermost({ savepoints, isMain, connection }: Binding): Savepoint {
  const savepoint = savepoints.at(-1);
  if (savepoint) return savepoint;
  throw isMain ? connection.fail(ENDS_ITSELF) : new Error('No transaction has been started on this query runner.');
}

function updateActive({ runner, isMain, savepoints }: Binding): void {
  (runner as { isTransactionActive: boolean }).isTransactionActive = isMain || savepoints.length > 0;
}

/** The `pg` client that a runner hands out: to TypeORM, and to any other library that the handler builds on it. */
const GUARDED_CLIENT: ProxyHandler<Binding> = {
  get(binding, key): unknown {
    if (key === 'query') return query.bind(undefined, binding);
    if (key === 'release' || key === 'end') return ignore;
    return Reflect.get(binding.client, key);
  },
  set: ({ client }, key, value) => Reflect.set(client, key, value),
  has: ({ client }, key) => key in client,
  getPrototypeOf: ({ client }) => Reflect.getPrototypeOf(client),
};

type Callback = (error: unknown, result?: unknown) => void;

function query(
  { runner, connection }: Binding,
  config: string | QueryConfig | Submittable,
  ...rest: unknown[]
): unknown {
  if (typeof config === 'object' && 'submit' in config) return (connection.submit(runner, config, ...rest), config);
  const result = connection.query(runner, config, rest.find(Array.isArray), !runner.isTransactionActive);
  const callback = rest.find((argument) => typeof argument === 'function') as Callback | undefined;
  return callback ? void result.then((rows) => callback(null, rows), callback) : result;
}

function ignore(): Promise<void> {
  return Promise.resolve();
}
