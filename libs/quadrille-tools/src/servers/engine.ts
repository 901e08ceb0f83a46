import { get, type RequestOptions } from 'node:http';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { isCached } from './cache.js';
import { findJava } from './java.js';
import { run } from './run.js';

const PING_TIMEOUT_MS = 5000;

/** Whether a Java server has to run in a container: it cannot run here as a process, and a Docker engine answers. */
export async function needsContainer(installation: string, env = process.env): Promise<boolean> {
  return !(await canEmbed(installation, env)) && (await Promise.all(engineAddresses(env).map(answers))).includes(true);
}

async function canEmbed(installation: string, env: NodeJS.ProcessEnv): Promise<boolean> {
  try {
    await findJava(env);
    if (!isCached(installation)) await run('mvn', ['--version'], { env });
    return true;
  } catch {
    return false;
  }
}

/** Only an engine on this machine will do, since the servers are published on loopback. */
function engineAddresses({ DOCKER_HOST, XDG_RUNTIME_DIR }: NodeJS.ProcessEnv): RequestOptions[] {
  if (!DOCKER_HOST) {
    const folders = ['/var/run', join(homedir(), '.docker', 'run'), ...(XDG_RUNTIME_DIR ? [XDG_RUNTIME_DIR] : [])];
    return folders.map((folder) => ({ socketPath: join(folder, 'docker.sock') }));
  }
  if (DOCKER_HOST.startsWith('unix://')) return [{ socketPath: DOCKER_HOST.slice('unix://'.length) }];
  const [, host, port] = /^tcp:\/\/(localhost|127\.0\.0\.1):(\d{1,5})\/?$/.exec(DOCKER_HOST) ?? [];
  return host ? [{ host, port }] : [];
}

function answers(address: RequestOptions): Promise<boolean> {
  return new Promise((resolve) => {
    const request = { ...address, path: '/_ping', agent: false, signal: AbortSignal.timeout(PING_TIMEOUT_MS) };
    get(request, (response) => resolve(response.resume().statusCode === 200)).on('error', () => resolve(false));
  });
}
