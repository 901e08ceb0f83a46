import { randomInt } from 'node:crypto';
import type { Pool } from 'pg';
import { BackupConnection } from '../../drivers/postgres/backup/connection.js';
import { assertName } from '../../model/names.js';
import { succeedsWithin } from '../../util/waiting.js';
import { listed } from '../../util/wording.js';
import { allOf, type Databases, namingDatabase, openSystem, type System } from '../admin/system.js';

const CLOSE_TIMEOUT = 5000;

interface NamedConnection {
  readonly name: string;
  readonly connection: BackupConnection;
}

/** A database to copy or fill. One that several services share is named after the first. */
export interface OpenDatabase extends NamedConnection {
  /** None for one of the other databases. */
  readonly services: readonly { readonly name: string; readonly schema: string }[];
}

/**
 * Lends one connection to each of the services' databases, and to each of the other databases. They are closed
 * afterwards, or on the signal, which rolls back whatever is not committed.
 */
export async function withOpenDatabases<T>(
  system: System,
  { otherDatabases = {}, signal }: { readonly otherDatabases?: Databases; readonly signal?: AbortSignal },
  use: (databases: OpenDatabase[]) => Promise<T>,
): Promise<T> {
  const names = [...system.services, ...Object.keys(otherDatabases)];
  for (const [at, name] of names.entries()) {
    assertName("A database's name", name);
    if (names.indexOf(name) < at) throw new Error(`${name} is both a service and one of the other databases.`);
  }
  const others = openSystem({ databases: otherDatabases });
  try {
    return await withConnections(poolsOf([system, others]), signal, async (all) => {
      const ofServices = all.filter(({ name }) => system.databases.has(name));
      const ofOthers = all.filter(({ name }) => others.databases.has(name)).map((one) => ({ ...one, services: [] }));
      return use([...(await onePerDatabase(ofServices)), ...ofOthers]);
    });
  } finally {
    await others.close();
  }
}

/** A backup without some of the databases would not be consistent with them, so it is all or none. */
function poolsOf(systems: readonly System[]): Map<string, Pool> {
  const all = systems.flatMap(({ databases }) => [...databases]);
  const onMysql = all.filter(([, { pool }]) => !pool).map(([name]) => name);
  if (onMysql.length === 0) return new Map(all.map(([name, { pool }]) => [name, pool!]));
  throw new Error(
    `Quadrille backs up and restores only Postgres, and ${listed(onMysql)} ${onMysql.length === 1 ? 'is' : 'are'} on ` +
      'MySQL. Run mysqldump and pg_dump during a "quadrille pause" instead, as "Backups" in mysql.md shows.',
  );
}

/** Side by side, naming the database in any error. */
export function inEach<One extends NamedConnection, T>(
  all: readonly One[],
  use: (one: One) => Promise<T>,
): Promise<T[]> {
  return allOf(all.map((one) => namingDatabase(one.name, use(one))));
}

async function withConnections<T>(
  pools: ReadonlyMap<string, Pool>,
  signal: AbortSignal | undefined,
  use: (connections: NamedConnection[]) => Promise<T>,
): Promise<T> {
  const opened: BackupConnection[] = [];
  const close = (): void => opened.forEach((connection) => connection.close());
  signal?.addEventListener('abort', close);
  try {
    const connections = await allOf(
      [...pools].map(async ([name, pool]) => {
        const connection = await namingDatabase(name, BackupConnection.open(pool));
        opened.push(connection);
        return { name, connection };
      }),
    );
    signal?.throwIfAborted();
    return await use(connections);
  } catch (error) {
    signal?.throwIfAborted(); // The caller should hear of the interruption, not of the connection that it closed.
    throw error;
  } finally {
    signal?.removeEventListener('abort', close);
    close();
    // So that a second try finds the locks free.
    await succeedsWithin(CLOSE_TIMEOUT, Promise.all(opened.map(({ ended }) => ended)));
  }
}

/** A database is copied whole, and so only once. Services share one if their connections see the same lowest number. */
async function onePerDatabase(services: readonly NamedConnection[]): Promise<OpenDatabase[]> {
  const key = randomInt(2 ** 31);
  await inEach(services, (one) => one.connection.showNumber(key, services.indexOf(one)));
  const lowest = await inEach(services, ({ connection }) => connection.lowestNumber(key));
  await inEach(services, ({ connection }) => connection.commit());

  return [...Map.groupBy(services, (_, at) => lowest[at]).values()].map((sharers) => ({
    ...sharers[0]!,
    services: sharers.map(({ name, connection }) => ({ name, schema: connection.schema })),
  }));
}
