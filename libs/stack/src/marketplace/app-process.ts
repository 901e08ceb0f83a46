import type { ProcessSpec } from '#tools/processes/managed-process.js';
import { LOOPBACK } from '#tools/processes/ports.js';
import { join } from 'node:path';
import { type Addresses, type App, APPS, type Environment } from './apps.js';
import { readable } from './readable-log.js';
import { ROOT } from './root.js';

/** How to run one replica of an app, listening at `url`, from the build under `root`. */
export function appProcess(
  app: App,
  name: string,
  url: string,
  addresses: Addresses,
  shared: Environment,
  root: string,
): ProcessSpec {
  const isHidden = (setting: string): boolean => APPS.some((other) => other !== app && other.secrets?.test(setting));
  return {
    name,
    command: process.execPath,
    args: [join(root, 'dist', 'apps', app.name, 'src', 'main.js')],
    cwd: root,
    env: {
      PATH: process.env.PATH,
      NODE_COMPILE_CACHE: join(ROOT, 'node_modules', '.cache', 'node'),
      ...Object.fromEntries(Object.entries(shared).filter(([setting]) => !isHidden(setting))),
      HOST: LOOPBACK,
      PORT: new URL(url).port,
      IDENTITY_URL: addresses.apps.identity?.[0],
      DATABASE_URL: addresses.databases[app.name],
      ...app.env?.(addresses, shared),
    },
    ready: async () => {
      const response = await fetch(`${url}/health/ready`, { signal: AbortSignal.timeout(10_000) });
      await response.arrayBuffer();
      return response.ok;
    },
    explain: (output) =>
      / cannot start\. (.+)/.exec(output.join('\n'))?.[1] ??
      ['', ...output.slice(-10).map((line) => readable(name, line).text)].join('\n'),
  };
}
