import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { freePort } from '#stack';
import type { Lab } from '../harness/lab.js';
import { installPeer } from '../harness/worker.js';
import type { RestateSettings } from './restate-service.js';

const LOOPBACK = '127.0.0.1';

/** One node, whose log is synced to disk as by default. It keeps no journal of a finished call, and no statistics. */
export async function startRestate(lab: Lab): Promise<Pick<RestateSettings, 'admin' | 'ingress'>> {
  const name = `@restatedev/restate-server-${process.platform}-${process.arch}`;
  const folder = dirname(await installPeer(name, '1.8.1'));
  const [node, admin, ingress] = [await freePort(), await freePort(), await freePort()];
  const urls = { admin: `http://${LOOPBACK}:${admin}`, ingress: `http://${LOOPBACK}:${ingress}` };
  const settings = {
    BASE_DIR: join(lab.supervisor.dataDir, 'restate'),
    LISTEN_MODE: 'tcp',
    BIND_IP: LOOPBACK,
    ADVERTISED_HOST: LOOPBACK,
    BIND_PORT: node,
    ADMIN__BIND_PORT: admin,
    INGRESS__BIND_PORT: ingress,
    DISABLE_TELEMETRY: true,
    DISABLE_PROMETHEUS: true,
    LOG_FILTER: 'warn',
    // The default of 24 is for a larger machine, and here makes each partition's batches small.
    DEFAULT_NUM_PARTITIONS: availableParallelism(),
    DEFAULT_JOURNAL_RETENTION: '0s',
    ROCKSDB_PERF_LEVEL: 'disable',
    ROCKSDB_DISABLE_STATISTICS: true,
  };
  const server = lab.supervisor.add({
    name: 'restate',
    command: join(folder, 'node_modules', name, 'bin', 'restate-server'),
    args: [],
    env: Object.fromEntries(Object.entries(settings).map(([key, value]) => [`RESTATE_${key}`, String(value)])),
    ready: async () => (await fetch(`${urls.admin}/health`)).ok && (await fetch(`${urls.ingress}/restate/health`)).ok,
  });
  lab.defer(() => server.kill());
  await server.start();
  return urls;
}
