import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { build } from 'esbuild';
import { eventually } from '../support/eventually.js';
import { tempFolder } from './support/operator.js';
import { Moved } from './support/program.js';
import { cloudEvent, scenario } from './support/rig.js';

/** What Nest loads only when it is used, and this project has not installed. */
const external = [
  '@nestjs/websockets',
  '@nestjs/platform-socket.io',
  '@grpc/*',
  'mqtt',
  'nats',
  '@nats-io/*',
  'ioredis',
  'amqplib',
  'amqp-connection-manager',
];
/** CommonJS packages, such as pg, require Node's own modules. */
const REQUIRE = `import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);`;

for (const [format, file, relay] of [
  ['esm', 'main.mjs', 'embedded'],
  ['cjs', 'main.cjs', 'worker'],
] as const) {
  scenario(`reads and publishes as one ${format} file with no node_modules`, async (rig) => {
    const folder = await tempFolder(rig);
    await build({
      entryPoints: [join(import.meta.dirname, 'support/bundled.ts')],
      outfile: join(folder, file),
      ...{ bundle: true, platform: 'node', format, external, logLevel: 'silent' },
      banner: { js: format === 'esm' ? REQUIRE : '' },
    });
    await rig.createTopic('left', { 'compression.type': 'lz4' });
    await rig.publish([cloudEvent(Moved, { key: 'a', n: 1 })]);

    const settings = JSON.stringify({ database: rig.database, kafka: rig.kafka, relay });
    const child = fork(file, [settings], {
      cwd: folder,
      execArgv: [],
      env: {},
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    rig.defer(() => child.kill('SIGKILL'));
    let stderr = '';
    child.stderr!.on('data', (text) => (stderr += text));
    await Promise.race([rig.consumed('left').then(() => rig.until('quadrille.outbox', 0)), once(child, 'close')]);
    expect(stderr).toBe('');
    await eventually(async () => expect((await rig.published('out'))[0]?.data).toEqual({ key: 'a', n: 1 }));
  });
}
