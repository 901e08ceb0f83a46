import { freePort, LOOPBACK } from '#tools/processes/ports.js';
import type { Server } from '#tools/processes/server.js';
import type { Supervisor } from '#tools/processes/supervisor.js';
import { cached } from '#tools/servers/cache.js';
import { needsContainer } from '#tools/servers/engine.js';
import { findJava, QUICK_JVM } from '#tools/servers/java.js';
import { fetchArtifacts } from '#tools/servers/maven.js';
import { handOver, isReachable, serverFolder, serverUser } from '#tools/servers/unprivileged.js';
import { SetupError } from '#tools/setup-error.js';
import { chmodSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import AdmZip from 'adm-zip';

const VERSION = '8.19.6';
const SHA256 = 'ed015f7decc593f0a2bab080b25d320167c8c01ee213d463918af1c077295983';
const INSTALLATION = `elasticsearch-${VERSION}`;

const ONE_NODE = {
  'discovery.type': 'single-node',
  'xpack.security.enabled': false,
  // A developer's disk is often over 90% full, at which Elasticsearch would stop indexing.
  'cluster.routing.allocation.disk.threshold_enabled': false,
};

export interface SearchOptions {
  /** Laid over the defaults of elasticsearch.yml. */
  settings?: Record<string, string | number | boolean>;
  /** In place of the defaults, which favour a quick start over peak speed. */
  jvmOptions?: string[];
}

export interface Search extends Server {
  readonly url: string;
}

const LOGGING = `status = error
appender.console.type = Console
appender.console.name = console
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %d{ISO8601} %p %c{1.} %m%n
rootLogger.level = warn
rootLogger.appenderRef.console.ref = console
`;

/** Starts a one-node Elasticsearch. */
export async function startSearch(supervisor: Supervisor, options: SearchOptions = {}): Promise<Search> {
  if (await needsContainer(INSTALLATION)) return startInContainer(supervisor, options);
  const java = await findJava();
  if (!isReachable(java.command)) {
    throw new SetupError(
      `Elasticsearch cannot run as root, and no other user can reach ${java.home}: point JAVA_HOME at a system-wide Java.`,
    );
  }
  const home = await installation(supervisor);
  const folder = serverFolder(supervisor, 'search');
  const port = await freePort();
  const settings = {
    'path.data': join(folder, 'data'),
    'path.logs': join(folder, 'logs'),
    'network.host': LOOPBACK,
    'http.port': port,
    'transport.port': await freePort(),
    ...ONE_NODE,
    ...options.settings,
  };
  const jvm = ['-Xms512m', '-Xmx512m', '-XX:+UseSerialGC', '-XX:-AlwaysPreTouch', '-XX:+ExitOnOutOfMemoryError'];
  for (const name of ['config', 'logs', 'tmp']) {
    mkdirSync(join(folder, name), { recursive: true });
    handOver(join(folder, name));
  }
  const files = {
    'elasticsearch.yml': JSON.stringify(settings, null, 2),
    'jvm.options': [...jvm, ...(options.jvmOptions ?? QUICK_JVM), '-Djava.io.tmpdir=${ES_TMPDIR}', ''].join('\n'),
    'log4j2.properties': LOGGING,
  };
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(folder, 'config', name), text);
    handOver(join(folder, 'config', name));
  }

  const url = `http://${LOOPBACK}:${port}`;
  const server = supervisor.add({
    name: 'search',
    command: join(home, 'bin', 'elasticsearch'),
    args: [],
    cwd: folder,
    env: {
      PATH: process.env.PATH,
      LC_ALL: 'C.UTF-8',
      ES_JAVA_HOME: java.home,
      ES_PATH_CONF: join(folder, 'config'),
      ES_TMPDIR: join(folder, 'tmp'),
      CLI_JAVA_OPTS: QUICK_JVM.join(' '),
    },
    user: serverUser,
    ready: () => isReady(url),
    transient: /failed to obtain node locks/,
  });
  await server.start();
  return Object.assign(server, { url });
}

async function startInContainer(supervisor: Supervisor, options: SearchOptions): Promise<Search> {
  const { startContainer } = await import('#tools/servers/container.js');
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}`;
  const settings = { ...ONE_NODE, 'http.port': port, ES_JAVA_OPTS: '-Xms512m -Xmx512m', ...options.settings };
  const server = await startContainer(supervisor, {
    name: 'search',
    image: `elasticsearch:${VERSION}`,
    env: Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, String(value)])),
    port,
    dataPath: '/usr/share/elasticsearch/data',
    ready: () => isReady(url),
  });
  return Object.assign(server, { url });
}

async function isReady(url: string): Promise<boolean> {
  return (await fetch(`${url}/_cluster/health?wait_for_status=yellow&timeout=1s`)).ok;
}

function installation(supervisor: Supervisor): Promise<string> {
  return cached(INSTALLATION, async (folder) => {
    supervisor.emit('progress', `Fetching Elasticsearch ${VERSION} with Maven (first start only)`);
    const group = 'org.elasticsearch.distribution.integ-test-zip';
    await fetchArtifacts(
      [{ group, name: 'elasticsearch', version: VERSION, zip: { sha256: SHA256 } }],
      folder,
      supervisor.signal,
    );
    const [zip, unpacked] = [join(folder, `${INSTALLATION}.zip`), join(folder, INSTALLATION)];
    new AdmZip(zip).extractAllTo(folder);
    for (const entry of readdirSync(unpacked)) renameSync(join(unpacked, entry), join(folder, entry));
    for (const path of [zip, unpacked]) rmSync(path, { recursive: true });
    chmodSync(join(folder, 'bin', 'elasticsearch'), 0o755);
  });
}
