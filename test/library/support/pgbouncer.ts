import { spawn } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { freePort } from '#stack';
import { eventually } from '../../support/eventually.js';

/** The URL of the rig's database through PgBouncer in transaction mode, with fewer connections than its clients. */
export async function throughPgBouncer(rig: { database: string; defer(cleanUp: () => unknown): unknown }) {
  const url = new URL(rig.database);
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), 'pgbouncer-'))];
  chmodSync(folder, 0o755);
  const target = `host=${url.hostname} port=${url.port} user=${url.username} password=${url.password}`;
  const settings = ['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir =', 'auth_type = any'];
  const config = [
    '[databases]',
    `* = ${target}`,
    '[pgbouncer]',
    ...settings,
    'pool_mode = transaction',
    'default_pool_size = 4',
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), config.join('\n'));

  const asRoot = process.getuid?.() === 0 ? ['-u', 'nobody'] : [];
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const server = spawn('pgbouncer', [...asRoot, join(folder, 'pgbouncer.ini')], { env, stdio: 'ignore' });
  rig.defer(() => (server.kill('SIGKILL'), rmSync(folder, { recursive: true })));
  await new Promise((resolve, reject) => {
    server.on('spawn', resolve).on('error', () => reject(new Error('Install pgbouncer to run this test.')));
  });

  url.host = `127.0.0.1:${port}`;
  await eventually(async () => {
    const client = new pg.Client(url.href);
    await client.connect();
    await client.end();
  });
  return url.href;
}
