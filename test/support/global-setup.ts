// Node runs this file itself, outside Jest's transforms, so it uses the built stack.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import type { Stack } from '#stack';
import { explainTimeOuts } from './time-outs.ts';

const { env } = process;
const cleanUps: (() => Promise<void>)[] = [];

export default async function setUp(_global?: unknown, { testMatch } = { testMatch: [] as string[] }): Promise<void> {
  const mysql = testMatch.some((pattern) => !pattern.endsWith('.spec.ts'));
  env.TEST_RUN = `test_${randomBytes(3).toString('hex')}`;
  Object.assign(globalThis, { tearDownTestRun: tearDown });
  try {
    if (env.TEST_POSTGRES_URL) cleanUps.push(dropDatabases);
    if (env.TEST_MYSQL_URL) cleanUps.push(dropMysqlDatabases);
    const given = [env.TEST_POSTGRES_URL, env.TEST_KAFKA_BROKERS, env.TEST_SEARCH_URL, !mysql || env.TEST_MYSQL_URL];
    if (!given.every(Boolean)) await startMissingServers(mysql);
    await offerMarketplace();
  } catch (error) {
    await tearDown();
    throw error;
  }
}

async function tearDown(): Promise<void> {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
}

async function builtStack(): Promise<typeof import('#stack')> {
  execFileSync(process.execPath, [join(import.meta.dirname, '../../scripts/build.ts')], { stdio: 'inherit' });
  return import('#stack');
}

async function startMissingServers(mysql: boolean): Promise<void> {
  const { Supervisor, startTestServers } = await builtStack();
  const supervisor = await Supervisor.open();
  cleanUps.push(() => supervisor.close());
  supervisor.on('progress', (message) => console.error(message));
  Object.assign(env, await startTestServers(supervisor, env, { mysql }));
}

/** Specs run in other processes, so they ask over HTTP for the one marketplace, which starts on the first request. */
async function offerMarketplace(): Promise<void> {
  const stopping = new AbortController();
  let stack: Promise<Stack> | undefined;
  const server = createServer((_request, response) => {
    (stack ??= startMarketplace(stopping.signal)).then(
      ({ dataDir }) => response.end(dataDir),
      (error) => response.writeHead(500).end(String(error)),
    );
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  env.TEST_MARKETPLACE_STARTER = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  cleanUps.push(async () => {
    stopping.abort();
    server.close();
    await (await stack?.catch(() => undefined))?.stop();
  });
}

async function startMarketplace(signal: AbortSignal): Promise<Stack> {
  const { startStack } = await builtStack();
  return startStack({
    signal,
    dataDir: env.TEST_MARKETPLACE_DIR,
    onLine: explainTimeOuts(env.TEST_POSTGRES_URL!),
    settings: {
      POSTGRES_URL: env.TEST_POSTGRES_URL,
      DATABASE_PREFIX: `${env.TEST_RUN}_`,
      KAFKA_BROKERS: env.TEST_KAFKA_BROKERS,
      KAFKA_PREFIX: `${env.TEST_RUN}.`,
      SEARCH_URL: env.TEST_SEARCH_URL,
      SEARCH_INDEX: `${env.TEST_RUN}_products`,
      RATE_LIMIT_PER_MINUTE: '0',
    },
  });
}

async function dropDatabases(): Promise<void> {
  const client = new pg.Client(env.TEST_POSTGRES_URL);
  await client.connect();
  try {
    const { rows } = await client.query<{ drop: string }>(
      `SELECT format('DROP DATABASE %I WITH (FORCE)', datname) AS drop FROM pg_database WHERE starts_with(datname, $1)
       UNION ALL
       SELECT format('DROP ROLE %I', rolname) FROM pg_roles WHERE starts_with(rolname, $1)
       ORDER BY 1`,
      [env.TEST_RUN],
    );
    for (const { drop } of rows) await client.query(drop);
  } finally {
    await client.end();
  }
}

async function dropMysqlDatabases(): Promise<void> {
  const connection = await createConnection(env.TEST_MYSQL_URL!);
  try {
    const [rows] = await connection.query(
      `SELECT CONCAT('DROP DATABASE ', schema_name) AS sentence FROM information_schema.schemata WHERE schema_name LIKE ?
       UNION ALL SELECT CONCAT('DROP USER ', user) FROM mysql.user WHERE user LIKE ?`,
      [`${env.TEST_RUN}%`, `${env.TEST_RUN}%`],
    );
    for (const { sentence } of rows as { sentence: string }[]) await connection.query(sentence);
  } finally {
    await connection.end();
  }
}
