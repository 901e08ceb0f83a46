import { setTimeout as delay } from 'node:timers/promises';
import { GenericContainer, getContainerRuntimeClient } from 'testcontainers';
import { secret } from '../processes/secrets.js';
import { LOOPBACK } from '../processes/ports.js';
import type { Server } from '../processes/server.js';
import type { Supervisor } from '../processes/supervisor.js';
import { SetupError } from '../setup-error.js';

const START_TIMEOUT_MS = 300_000;

export interface ContainerSpec {
  name: string;
  image: string;
  env: Record<string, string>;
  /** The same inside and out, so that an address which the server advertises is right for both. */
  port: number;
  /** Where in the container the server keeps its data. */
  dataPath: string;
  ready: () => Promise<boolean>;
}

/** These servers ask for no password, and testcontainers would publish them on every interface. */
class LoopbackContainer extends GenericContainer {
  withLoopbackPort(port: number): this {
    this.withExposedPorts({ container: port, host: port });
    this.hostConfig.PortBindings = { [`${port}/tcp`]: [{ HostIp: LOOPBACK, HostPort: String(port) }] };
    return this;
  }
}

/** Starts a server in a container, which testcontainers removes once this process has ended. */
export async function startContainer(supervisor: Supervisor, spec: ContainerSpec): Promise<Server> {
  const { name, image } = spec;
  const draft = new LoopbackContainer(image)
    .withLoopbackPort(spec.port)
    .withEnvironment(spec.env)
    .withStartupTimeout(START_TIMEOUT_MS);
  if (!supervisor.temporary) {
    // A volume rather than the data folder itself, which the image's user could not write to.
    const volume = `quadrille-${name}-${secret(supervisor.dataDir, 'volumes', 6)}`;
    draft.withBindMounts([{ source: volume, target: spec.dataPath }]);
  }
  supervisor.emit('progress', `Java or Maven is missing, so ${name} runs in a container of ${image}`);
  const started = await draft.start().catch((error: Error) => {
    throw new SetupError(`Docker could not start ${image}: ${error.message}`);
  });
  const container = (await getContainerRuntimeClient()).container.getById(started.getId());
  const isRunning = async (): Promise<boolean> => (await container.inspect()).State.Running;

  const server: Server = {
    name,
    pid: undefined,
    async start() {
      supervisor.signal.throwIfAborted();
      if (!(await isRunning())) await container.start();
      const deadline = Date.now() + START_TIMEOUT_MS;
      while (!(await spec.ready().catch(() => false))) {
        if (Date.now() > deadline || !(await isRunning())) {
          throw new SetupError(`${name} did not become ready in its container: try "docker run ${image}".`);
        }
        await delay(250);
      }
    },
    async stop() {
      if (await isRunning()) await container.stop({ t: 30 });
    },
    async kill() {
      if (await isRunning()) await container.stop({ t: 0 });
    },
    async restart() {
      await server.stop();
      await server.start();
    },
  };
  await supervisor.adopt(server).start();
  return server;
}
