import type { PoolClient, QueryResult } from 'pg';
import type { LentConnection } from '../../lending/lent-connection.js';
import { emptyResult, isStream, type Query, refuseStream, reply, textOf } from './query-call.js';
import type { PostgresGuard } from './statement-guard.js';

const LISTEN = new Set<unknown>(['on', 'once', 'addListener']);

interface StandIn {
  readonly lent: LentConnection<PoolClient>;
  readonly guard: PostgresGuard;
  /** The transaction's real connection. */
  readonly connection: PoolClient;
  readonly query: (query: Query, ...rest: unknown[]) => unknown;
  readonly release: PoolClient['release'];
}

/** What an ORM gets from its pool within a handler. It looks like a `pg` client of its own. */
export function standInFor(lent: LentConnection<PoolClient>, guard: PostgresGuard, connection: PoolClient): PoolClient {
  const standIn: StandIn = {
    lent,
    guard,
    connection,
    query: (query, ...rest) => send(standIn, query, rest),
    release: (error) => lent.release(error),
  };
  return new Proxy(standIn, AS_CLIENT) as unknown as PoolClient;
}

function send({ lent, guard }: StandIn, query: Query, rest: readonly unknown[]): unknown {
  if (!isStream(query)) {
    const values = rest.find(Array.isArray);
    const result = lent.run<QueryResult>({
      text: textOf(query),
      sendGuarded: (author, isAlone) => guard.query(author, query, values, isAlone),
      sendOn: (client) => client.query(query, values),
      emptyResult,
    });
    return reply(result, rest);
  }
  if (!lent.isOutside) guard.submit(lent, query, rest, !lent.inTransaction);
  else {
    lent.leave().then(
      (client) => (client.query as (...args: unknown[]) => unknown)(query, ...rest),
      (error: unknown) => refuseStream(query, error),
    );
  }
  return query;
}

/** Whatever else a `pg` client has, such as `escapeLiteral`, is the real connection's. */
const AS_CLIENT: ProxyHandler<StandIn> = {
  get(standIn, key, client): unknown {
    if (key === 'query' || key === 'release') return standIn[key];
    if (key === 'end') return () => Promise.resolve();
    const { connection } = standIn;
    if (!LISTEN.has(key)) return Reflect.get(connection, key);
    // ORMs listen for errors only to keep the process alive, which is done already. Hundreds would look like a leak.
    return (event: string, listener: () => void): unknown => {
      if (event !== 'error') connection[key as 'on'](event as 'end', listener);
      return client;
    };
  },
  set: ({ connection }, key, value) => key === 'release' || Reflect.set(connection, key, value),
  has: ({ connection }, key) => key in connection,
  getPrototypeOf: ({ connection }) => Reflect.getPrototypeOf(connection),
};
