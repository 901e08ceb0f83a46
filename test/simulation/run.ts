// `npm run simulate`: `quadrille simulate`, on TEST_POSTGRES_URL or else on a Postgres that lasts for this run.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { startPostgres, Supervisor } from '#stack';

const supervisor = process.env.TEST_POSTGRES_URL ? undefined : await Supervisor.open();
try {
  if (supervisor) process.env.TEST_POSTGRES_URL = (await startPostgres(supervisor, { settings: { fsync: 'off' } })).url;
  if (process.argv.length === 2) process.env.SIMULATE_BRIEFLY = 'true';
  const command = join(import.meta.dirname, '../../libs/quadrille/bin/quadrille.js');
  const child = spawn(process.execPath, [command, 'simulate', ...process.argv.slice(2)], { stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, 'exit');
  process.exitCode = code ?? 1;
} finally {
  await supervisor?.close();
}
