import { chmodSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { findPostgres } from './postgres-programs.js';
import { run } from './run.js';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'programs-')));
chmodSync(root, 0o755);
afterAll(() => rmSync(root, { recursive: true }));

function install(version: string, programs = ['postgres', 'initdb']) {
  const bin = join(root, version);
  mkdirSync(bin);
  for (const name of programs) {
    writeFileSync(join(bin, name), `#!/bin/sh\necho '${name} (PostgreSQL) ${version}'\n`, { mode: 0o755 });
  }
  return bin;
}

it('takes the first whole Postgres 17 on the PATH', async () => {
  const folders = [install('18.1'), install('17.1', ['postgres']), install('17.2'), install('17.3')];
  expect(await findPostgres({ PATH: folders.join(delimiter) })).toBe(folders[2]);
});

it('still finds a Postgres 17 that runs when the PATH has none', async () => {
  const bin = await findPostgres({ PATH: install('15.4') });
  expect(await run(join(bin, 'postgres'), ['--version'])).toContain('(PostgreSQL) 17.');
});
