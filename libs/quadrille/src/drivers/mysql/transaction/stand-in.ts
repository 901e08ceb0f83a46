import { EventEmitter } from 'node:events';
import type { LentConnection } from '../../lending/lent-connection.js';
import type { Connection } from '../mysql2.js';
import { type Answer, Call, emptyAnswer, type SendMethod } from './call.js';
import type { MysqlGuard } from './statement-guard.js';

type Callback = (error: unknown, result?: unknown) => void;

interface StandIn {
  readonly lent: LentConnection<Connection>;
  readonly guard: MysqlGuard;
  /** The transaction's real connection. */
  readonly connection: Connection;
  /** Listeners go here and hear nothing. Hundreds on the real connection would look like a leak. */
  listeners?: EventEmitter;
}

/** What an ORM gets from its pool within a handler. It looks like a connection of mysql2's. */
export function standInFor(lent: LentConnection<Connection>, guard: MysqlGuard, connection: Connection): Connection {
  return new Proxy({ lent, guard, connection }, AS_CONNECTION) as unknown as Connection;
}

function send({ lent, guard, connection }: StandIn, method: SendMethod, args: readonly unknown[]): EventEmitter {
  const call = new Call(connection, method, args);
  return call.settle(
    lent.run<Answer>({
      text: call.text,
      sendGuarded: (author, isAlone) => guard.query(author, call, isAlone),
      sendOn: (own) => call.sendOn(own),
      emptyResult: emptyAnswer,
    }),
  );
}

function release({ lent }: StandIn, callback?: unknown): void {
  lent.release();
  if (typeof callback === 'function') queueMicrotask(callback as () => void);
}

function refuse(what: string): (standIn: StandIn, ...args: unknown[]) => void {
  return ({ guard }, ...args) => {
    const callback = args.find((argument) => typeof argument === 'function') as Callback | undefined;
    if (!callback) throw guard.refuse(what);
    callback(guard.refuse(what));
  };
}

/** A real statement would run past the guard, so this gives one that only remembers its text. */
function prepare(standIn: StandIn, sql: unknown, callback: unknown): void {
  const statement = {
    execute: (...args: unknown[]): unknown => send(standIn, 'execute', [sql, ...args]),
    close(): void {},
    _connection: standIn.connection, // The promise interface reads its settings.
  };
  queueMicrotask(() => (callback as Callback | undefined)?.(null, statement));
}

const METHODS = new Map<unknown, (standIn: StandIn, ...args: unknown[]) => unknown>([
  ['query', (standIn, ...args) => send(standIn, 'query', args)],
  ['execute', (standIn, ...args) => send(standIn, 'execute', args)],
  ['prepare', prepare],
  ['reset', refuse('reset()')],
  ['changeUser', refuse('changeUser()')],
  ...['release', 'end', 'destroy', 'close'].map((name) => [name, release] as const),
]);

const LISTEN = new Set<unknown>(['on', 'once', 'addListener', 'off', 'removeListener', 'removeAllListeners']);

/** Whatever else a connection has, such as `promise` and `beginTransaction`, works through the methods above. */
const AS_CONNECTION: ProxyHandler<StandIn> = {
  get(standIn, key, proxy): unknown {
    const method = METHODS.get(key);
    if (method) return (...args: unknown[]) => method(standIn, ...args);
    if (!LISTEN.has(key)) return Reflect.get(standIn.connection, key);
    return (event: string, listener: () => void): unknown => {
      (standIn.listeners ??= new EventEmitter())[key as 'on'](event, listener);
      return proxy;
    };
  },
  set: ({ connection }, key, value) => Reflect.set(connection, key, value),
  has: ({ connection }, key) => key in connection,
  getPrototypeOf: ({ connection }) => Reflect.getPrototypeOf(connection),
};
