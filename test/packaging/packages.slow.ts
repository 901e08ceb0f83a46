// Packs both packages from a copy of the working tree, and uses them outside the checkout as the manual says.
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { freePort } from '#stack';
import { eventually } from '../support/eventually.js';
import { BOOT_TIMEOUT, Marketplace, VISA } from '../support/marketplace.js';
import { kafkaForTest, postgresUrl, searchUrl, uniqueName } from '../support/servers.js';
import { scriptOf } from './guide.js';
import { blocksOf } from './markdown.js';
import { describeOtherOrms } from './other-orms.js';
import { OLDEST_NODE, Sandbox, type Settings, USERS_PATH } from './sandbox.js';

const TIMEOUT = 900_000;
const LIBRARY = 'quadrille-0.1.0.tgz';
const MARKETPLACE = 'quadrille-marketplace-0.1.0.tgz';
const NODE_24 = { PATH: `${dirname(process.execPath)}:${USERS_PATH}` };

const sandbox = new Sandbox();
let clone: string;

beforeAll(async () => {
  clone = await sandbox.clone();
  await sandbox.run(clone, 'npm pack -w quadrille && npm pack');
}, TIMEOUT);
afterAll(() => sandbox.close(), TIMEOUT);

const json = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'));

/** The lock file's entries for the library: where it came from. */
function librariesIn(project: string): unknown[] {
  const { packages } = json(project, 'package-lock.json');
  return Object.keys(packages).flatMap((path) => (path.endsWith('node_modules/quadrille') ? [packages[path]] : []));
}

/** Gives the project's folder. Ports and database names are the only things that every run has to change. */
async function followGuide(name: string, node: Settings, replacements: Record<string, string> = {}): Promise<string> {
  const parent = sandbox.folder(name);
  symlinkSync(clone, join(parent, 'quadrille'));
  const script = scriptOf(blocksOf('docs/library/getting-started.md', '## 1. '), {
    ...replacements,
    3001: String(await freePort()),
    3002: String(await freePort()),
    credit_: `${uniqueName()}_`,
  });
  const output = await sandbox.run(parent, script, { ...node, KAFKA_PREFIX: kafkaForTest().prefix });
  expect(output.match(/(?<=^\S+ pass )\d+/gm)).toEqual(['1', '4']);

  const project = join(parent, 'credit-limit');
  expect(librariesIn(project)).toMatchObject([{ resolved: `file:${LIBRARY}` }]);
  return project;
}

const versionsIn = (project: string, ...names: string[]) =>
  names.map((name) => json(project, 'node_modules', name, 'package.json').version);

describe('the library', () => {
  it.concurrent(
    'packs its build, types, command and licence, and passes publint and attw',
    async () => {
      const files = (await sandbox.run(clone, `tar -tzf ${LIBRARY}`)).trim().split('\n');
      expect(files.filter((file) => !/^package\/dist\/.*(?<!\.spec)\.(js|d\.ts|template)$/.test(file)).sort()).toEqual(
        ['LICENSE', 'README.md', 'bin/quadrille.js', 'package.json'].map((file) => `package/${file}`),
      );
      // That rule says that an older Node cannot require ESM. The CommonJS test below requires it.
      await sandbox.run(
        clone,
        `npx publint run ${LIBRARY} --strict && npx attw ${LIBRARY} --ignore-rules cjs-resolves-to-esm`,
      );
    },
    TIMEOUT,
  );

  it.concurrent(
    'follows the guide with ESM, Nest 12 and TypeORM 1',
    async () => {
      const project = await followGuide('esm', NODE_24);
      expect(versionsIn(project, '@nestjs/core', 'typeorm').join(' ')).toMatch(/^12\.\S+ 1\./);

      const broken = sandbox.run(project, `sed -i /decrement/d src/customers.ts && npm test`, NODE_24);
      await expect(broken).rejects.toThrow('only an approved order uses credit');
    },
    TIMEOUT,
  );

  it.concurrent(
    'follows the guide with Node 22, CommonJS, Nest 11, TypeORM 0.3 and TypeScript 5.8',
    async () => {
      const project = await followGuide('commonjs', await sandbox.node(OLDEST_NODE.command), {
        '"type": "module",': '',
        '"^12"': '"^11"',
        '"typeorm": "^1"': '"typeorm": "^0.3"',
        '"typescript": "~6.0"': '"typescript": "~5.8"',
      });
      expect(versionsIn(project, '@nestjs/core', 'typeorm').join(' ')).toMatch(/^11\.\S+ 0\.3\./);
      expect(readFileSync(join(project, 'dist/main.js'), 'utf8')).toContain('require("quadrille")');

      const output = await sandbox.run(
        project,
        `npx quadrille new participant gift-cards --runner jest && npx tsc --noCheck &&
         node --experimental-vm-modules "$JEST" --transform '{}' dist/gift-cards`,
        { ...NODE_24, JEST: resolve('node_modules/jest/bin/jest.js') },
      );
      expect(output).toMatch(/3 passed, 3 total/);
    },
    TIMEOUT,
  );
});

describeOtherOrms(sandbox, () => join(clone, LIBRARY));

describe('the marketplace', () => {
  it.concurrent.each([
    ['its tarball', () => join(clone, MARKETPLACE)],
    ['a git URL', () => `git+file://${clone}`],
  ])(
    'installs from %s, sells something, and stops',
    async (name, source) => {
      const home = sandbox.folder(name);
      writeFileSync(join(home, 'package.json'), '{}');
      await sandbox.run(home, 'npm install "$SOURCE"', { SOURCE: source() });
      expect(librariesIn(home)).toMatchObject([{ inBundle: true }]);

      const { brokers, prefix } = kafkaForTest();
      const stack = sandbox.launch(home, 'exec npx --no quadrille-marketplace', {
        PORT: '0',
        POSTGRES_URL: postgresUrl(),
        DATABASE_PREFIX: `${uniqueName()}_`,
        KAFKA_BROKERS: brokers.join(','),
        KAFKA_PREFIX: prefix,
        SEARCH_URL: searchUrl(),
        SEARCH_INDEX: uniqueName(),
        DEMO_DATA: 'false',
        RATE_LIMIT_PER_MINUTE: '0',
      });
      const isOver = () => stack.output.includes('stack.json') || !stack.running;
      await eventually(() => expect(isOver()).toBe(true), { timeoutMs: BOOT_TIMEOUT }).catch(() => undefined);
      expect(stack.output).toContain('Ready in');

      const market = new Marketplace(join(home, '.data'));
      const { url, consoleUrl } = market.info;
      const ada = await market.customer();
      const order = await market.place(ada, [[await market.product(await market.merchant()), 1]], VISA);
      await market.orderBecomes(ada, order.id, { status: 'PaymentReceived' });
      for (const page of [url, `${url}/docs`, consoleUrl!]) await expectBuiltPage(page);

      process.kill(-stack.pid, 'SIGINT');
      await stack.closed;
      await expect(fetch(url)).rejects.toThrow();
    },
    TIMEOUT,
  );
});

async function expectBuiltPage(url: string): Promise<void> {
  const page = await fetch(url, { headers: { accept: 'text/html' } });
  const script = /<script[^>]* src="([^"]+)"/.exec(await page.text())?.[1];
  expect({ url, script }).toEqual({ url, script: expect.stringMatching(/\.js$/) });
  const response = await fetch(new URL(script!, page.url));
  expect(response.headers.get('content-type')).toContain('javascript');
  await response.arrayBuffer();
}
