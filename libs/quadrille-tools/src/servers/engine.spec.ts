import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { needsContainer } from './engine.js';

// DOCKER_HOST always names a stand-in, so that the answers do not depend on the machine's own engine.
const folder = mkdtempSync(join(tmpdir(), 'engine-'));
const engine = createServer((request, response) => response.writeHead(request.url === '/_ping' ? 200 : 404).end());
const broken = createServer((_, response) => response.writeHead(500).end());

beforeAll(async () => {
  await once(engine.listen(join(folder, 'engine')), 'listening');
  await once(broken.listen(join(folder, 'broken')), 'listening');
});

afterAll(() => {
  engine.close();
  broken.close();
  rmSync(folder, { recursive: true });
});

function pathWith({ java, maven }: { java?: number; maven?: boolean }): string {
  const bin = mkdtempSync(join(folder, 'bin-'));
  const script = (name: string, text: string) =>
    writeFileSync(join(bin, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  if (java) script('java', `echo "java.home = /java"; echo "java.specification.version = ${java}"`);
  if (maven) script('mvn', 'true');
  return bin;
}

it.each([
  ['Java, Maven and an engine', false, { java: 17, maven: true }, 'engine'],
  ['no Java', true, { maven: true }, 'engine'],
  ['too old a Java', true, { java: 11, maven: true }, 'engine'],
  ['no Maven', true, { java: 21 }, 'engine'],
  ['no Java and no engine', false, {}, 'nothing'],
  ['no Java and an engine that fails', false, {}, 'broken'],
])('with %s, the need for a container is %s', async (_, expected, tools, socket) => {
  const env = { PATH: pathWith(tools), DOCKER_HOST: `unix://${join(folder, socket)}` };
  expect(await needsContainer('a-server-never-fetched', env)).toBe(expected);
});
