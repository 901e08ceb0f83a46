// Packs every package from a copy of the working tree, and uses them outside the checkout as the manual says.
import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { followGuide, type Reader } from './follow-guide.js';
import { expectManualIn, expectNoToolsInProduction, expectServersForTests } from './in-project.js';
import { expectMarketplaceFrom, librariesIn } from './installed.js';
import { describeLineOfCredit } from './line-of-credit.js';
import { describeOtherOrms } from './other-orms.js';
import { OLDEST_NODE, Sandbox, USERS_PATH } from './sandbox.js';
import { describeTrip } from './trip.js';

const TIMEOUT = 900_000;
const LIBRARY = 'quadrille-0.1.0.tgz';
const TOOLS = 'quadrille-tools-0.1.0.tgz';
const MARKETPLACE = 'quadrille-marketplace-0.1.0.tgz';
const NODE_24 = { PATH: `${dirname(process.execPath)}:${USERS_PATH}` };

const sandbox = new Sandbox();
let clone: string;

beforeAll(async () => {
  clone = await sandbox.clone();
  await sandbox.run(clone, 'npm pack --workspaces && npm pack');
}, TIMEOUT);
afterAll(() => sandbox.close(), TIMEOUT);

const json = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'));

async function follow(reader: Reader): Promise<string> {
  const project = await followGuide(sandbox, [join(clone, LIBRARY), join(clone, TOOLS)], reader);
  expect(librariesIn(project)).toMatchObject([
    { resolved: `file:${LIBRARY}` },
    { resolved: `file:${TOOLS}`, dev: true },
  ]);
  return project;
}

const filesIn = async (tarball: string) =>
  (await sandbox.run(clone, `tar -tzf ${tarball}`))
    .trim()
    .split('\n')
    .map((file) => file.replace('package/', ''))
    .sort();

// That rule says that an older Node cannot require ESM. The CommonJS test below requires it.
const lint = (tarball: string) =>
  sandbox.run(clone, `npx publint run ${tarball} --strict && npx attw ${tarball} --ignore-rules cjs-resolves-to-esm`);

const versionsIn = (project: string, ...names: string[]) =>
  names.map((name) => json(project, 'node_modules', name, 'package.json').version);

describe('the library', () => {
  it.concurrent(
    'packs its build, types, command, manual and licence, and passes publint and attw',
    async () => {
      const files = await filesIn(LIBRARY);
      const others = files.filter(
        (file) => !/^dist\/.*(?<!\.spec)\.(js|d\.ts|template)$|^(docs|examples|deploy)\//.test(file),
      );
      expect(others).toEqual(['LICENSE', 'README.md', 'bin/quadrille.js', 'package.json', 'proto/atomic.proto']);
      const manual = await sandbox.run(clone, 'git ls-files docs/library');
      expect(files.filter((file) => file.startsWith('docs/'))).toEqual(manual.trim().split('\n').sort());
      expect(await sandbox.run(clone, 'git status --porcelain --ignored libs/quadrille')).toBe(
        '!! libs/quadrille/dist/\n',
      );
      await lint(LIBRARY);
    },
    TIMEOUT,
  );

  it.concurrent(
    'has the console and the servers in a second package, which passes them too',
    async () => {
      const files = await filesIn(TOOLS);
      expect(files.filter((file) => !/^dist\/(.*(?<!\.spec)\.js$|web\/assets\/)/.test(file))).toEqual([
        'LICENSE',
        'README.md',
        'dist/dev/throwaway.d.ts',
        'dist/entries/index.d.ts',
        'dist/web/index.html',
        'dist/web/licenses.md',
        'package.json',
      ]);
      await lint(TOOLS);
    },
    TIMEOUT,
  );

  it.concurrent(
    'follows the guide with ESM, Nest 12 and TypeORM 1, to a repair in the console',
    async () => {
      const project = await follow({ name: 'esm', node: NODE_24, repairsIn: 'the console' });
      expect(versionsIn(project, '@nestjs/core', 'typeorm').join(' ')).toMatch(/^12\.\S+ 1\./);

      const broken = sandbox.run(project, `sed -i /decrement/d src/customers.ts && npm test`, NODE_24);
      await expect(broken).rejects.toThrow('only an approved order uses credit');

      await expectManualIn(sandbox, project, NODE_24);
      await expectServersForTests(sandbox, project, NODE_24);
      await expectNoToolsInProduction(sandbox, project, NODE_24);
    },
    TIMEOUT,
  );

  it.concurrent(
    'follows the guide with Node 22, CommonJS, Nest 11, TypeORM 0.3 and TypeScript 5.8',
    async () => {
      const project = await follow({
        name: 'commonjs',
        node: await sandbox.node(OLDEST_NODE.command),
        repairsIn: 'the terminal',
        replacements: {
          '"type": "module",': '',
          '"^12"': '"^11"',
          '"typeorm": "^1"': '"typeorm": "^0.3"',
          '"typescript": "~6.0"': '"typescript": "~5.8"',
        },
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
describeTrip(sandbox, () => join(clone, LIBRARY));
describeLineOfCredit(sandbox, () => [join(clone, LIBRARY), join(clone, TOOLS)]);

// The install from a git URL builds everything again, and is in git-url.soak.ts.
describe('the marketplace', () => {
  it.concurrent(
    'installs from its tarball, sells something, and stops',
    () => expectMarketplaceFrom(sandbox, join(clone, MARKETPLACE)),
    TIMEOUT,
  );
});
