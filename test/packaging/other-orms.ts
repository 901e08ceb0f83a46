// Part of packages.slow.ts, whose tarball it installs: a project on Node 22 that has Prisma and Drizzle, and no TypeORM.
import { copyFileSync, cpSync, globSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import pg from 'pg';
import { freePort } from '#stack';
import { MIGRATIONS } from '../../libs/quadrille/src/drivers/postgres/migrations.js';
import { createDatabase, kafkaForTest } from '../support/servers.js';
import { scriptOf } from './guide.js';
import { blocksOf } from './markdown.js';
import { OLDEST_NODE, type Sandbox, type Settings } from './sandbox.js';

const TIMEOUT = 900_000;
const EXAMPLE = 'examples/credit-limit-prisma-drizzle';
const PASTING = 'docs/library/orms/migrations.md';
const ORMS = ['prisma', 'drizzle', 'kysely', 'pg'];

/** Prisma Migrate needs a program that is in no package. Its own test runs only where this names one. */
const SCHEMA_ENGINE = process.env.PRISMA_SCHEMA_ENGINE_BINARY;
const withPrismaMigrate = SCHEMA_ENGINE ? it.concurrent : it.concurrent.skip;

/** Prisma's command would otherwise download that program, which generating does not use, and ask for updates. */
const QUIET = { PRISMA_SCHEMA_ENGINE_BINARY: SCHEMA_ENGINE ?? process.execPath, CHECKPOINT_DISABLE: '1' };

/** Loads the types of every entry point but TypeORM's. It compiles only if `tx.manager` is not `any`. */
function typesProbe(): string {
  const { exports } = JSON.parse(readFileSync('libs/quadrille/package.json', 'utf8'));
  const entries = Object.keys(exports).filter((entry) => !/typeorm|mysql|\.json$/.test(entry));
  return `${entries.map((entry) => `import '${entry.replace('.', 'quadrille')}';`).join('\n')}
    import type { StepContext } from 'quadrille';
    import type { Prisma } from './generated/client.js';
    // @ts-expect-error There is no such model.
    export const misuse = (tx: StepContext<Prisma.TransactionClient>): unknown => tx.manager.invoice;`;
}

async function query(url: string, sql: string): Promise<unknown[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

async function expectMigrated(url: string): Promise<void> {
  const latest = 'SELECT max(version) AS version, count(*)::int FROM quadrille.migrations';
  expect(await query(url, latest)).toEqual([{ version: MIGRATIONS.length, count: MIGRATIONS.length }]);
}

export function describeOtherOrms(sandbox: Sandbox, tarball: () => string): void {
  describe('the library without TypeORM, on Node 22', () => {
    let project: string;
    let oldest: Settings;
    let forCommand: Settings;
    let typeErrors: string[];

    const copyOfExample = (name: string): string => {
      const folder = sandbox.folder(name);
      cpSync(EXAMPLE, folder, { recursive: true, filter: (path) => !/\/(node_modules|dist|generated)$/.test(path) });
      return folder;
    };

    /** A project whose migrations a test may add to. */
    const ownProject = (name: string): string => {
      const folder = copyOfExample(name);
      symlinkSync(join(project, 'node_modules'), join(folder, 'node_modules'));
      return folder;
    };

    beforeAll(async () => {
      const nodes = await Promise.all([sandbox.node(OLDEST_NODE.library), sandbox.node(OLDEST_NODE.command)]);
      [oldest, forCommand] = nodes.map((node) => ({ ...node, ...QUIET }));
      project = copyOfExample('other-orms');
      copyFileSync(tarball(), join(project, basename(tarball())));
      writeFileSync(join(project, 'src/probe.ts'), typesProbe());
      await sandbox.run(
        project,
        `set -e
         npm install kysely
         for orm in ${ORMS.join(' ')}; do npx quadrille new participant on-$orm --orm $orm; done
         npx prisma generate --schema src/on-prisma/schema.prisma
         npx prisma generate`,
        forCommand,
      );
      // It compiles in spite of errors, which Drizzle's own declarations have.
      const output = await sandbox.run(project, 'npx tsc --skipLibCheck false || true', forCommand);
      typeErrors = output.split('\n').filter((line) => /^(?!\s|node_modules\/(?!quadrille\/))./.test(line));
    }, TIMEOUT);

    it("neither installs TypeORM nor needs its types, even where the library's own are checked", () => {
      expect(globSync('node_modules/{,*/node_modules/,@nestjs/}typeorm', { cwd: project })).toEqual([]);
      expect(typeErrors).toEqual([]);
    });

    it.concurrent(
      'runs the saga on Kafka, with one service on Prisma and one on Drizzle',
      async () => {
        const { brokers, prefix } = kafkaForTest();
        const [orders, customers] = [await createDatabase(), await createDatabase()];
        const ports = { 3001: String(await freePort()), 3002: String(await freePort()) };
        if (!SCHEMA_ENGINE)
          await query(orders, readFileSync(`${EXAMPLE}/prisma/migrations/0_orders/migration.sql`, 'utf8'));
        const changes = { ...ports, ...(!SCHEMA_ENGINE && { 'npx prisma migrate deploy': '' }) };
        await sandbox.run(project, scriptOf(blocksOf(`${EXAMPLE}/README.md`, '## Run it'), changes), {
          ...oldest,
          ORDERS_DATABASE_URL: orders,
          CUSTOMERS_DATABASE_URL: customers,
          KAFKA_BROKERS: brokers.join(','),
          KAFKA_PREFIX: prefix,
        });
        expect(await query(customers, 'SELECT used FROM customers')).toEqual([{ used: 60 }]);
        // Each log covers the service's shutdown too.
        for (const log of ['orders.log', 'customers.log'])
          expect(readFileSync(join(project, log), 'utf8')).not.toMatch(/ERROR|Error:/);
      },
      TIMEOUT,
    );

    it.concurrent(
      "passes the example's test, and those of a new participant on each ORM",
      async () => {
        const output = await sandbox.run(project, 'npm test', oldest);
        expect(output).toMatch(new RegExp(`^\\S+ pass ${1 + 3 * ORMS.length}$`, 'm'));
      },
      TIMEOUT,
    );

    it.concurrent(
      'checks and simulates the saga',
      async () => {
        const script = 'npx quadrille check --update-snapshot && npx quadrille simulate';
        const output = await sandbox.run(project, script, forCommand);
        expect(output).toContain('No problems in 2 services, 1 saga, 6 handlers');
        expect(output).toContain('1 passed, 0 failed');
      },
      TIMEOUT,
    );

    withPrismaMigrate(
      'has its SQL pasted into a Prisma migration, which Prisma replays and finds no drift in',
      async () => {
        const folder = ownProject('prisma-migrations');
        const [database, shadow] = [await createDatabase(), await createDatabase()];
        const settings = { ...forCommand, ORDERS_DATABASE_URL: database, SHADOW_DATABASE_URL: shadow };
        const prisma = (command: string) => sandbox.run(folder, `npx prisma ${command}`, settings);
        await sandbox.run(folder, scriptOf(blocksOf(PASTING, '## Prisma', '## Drizzle')), settings);
        await expectMigrated(database);

        // Both of these replay the migrations on the shadow database, where the first leaves the schema behind.
        await prisma('migrate diff --from-migrations prisma/migrations --to-config-datasource --exit-code');
        await expectMigrated(shadow);
        expect(await prisma('migrate dev')).toContain('Already in sync');
        expect(await prisma('db push')).toContain('already in sync');

        await query(database, `INSERT INTO quadrille.inbox (id, source) VALUES ('first', 'orders')`);
        await prisma('migrate reset --force');
        expect(await query(database, 'SELECT id FROM quadrille.inbox')).toEqual([{ id: 'first' }]);
      },
      TIMEOUT,
    );

    it.concurrent(
      'has its SQL pasted into a Drizzle migration, after which drizzle-kit proposes nothing',
      async () => {
        const folder = ownProject('drizzle-migrations');
        const database = await createDatabase();
        const settings = { ...forCommand, CUSTOMERS_DATABASE_URL: database };
        const kit = (command: string) => sandbox.run(folder, `npx drizzle-kit ${command}`, settings);
        await sandbox.run(folder, scriptOf(blocksOf(PASTING, '## Drizzle', '## Other tools')), settings);
        expect(await kit('generate')).toContain('No schema changes');
        expect(await kit('check')).toContain("Everything's fine");
        expect(await kit('push')).toContain('No changes detected');
        await expectMigrated(database);
      },
      TIMEOUT,
    );
  });
}
