// What the library's `quadrille dev` and `quadrille console` load, by this path. It is not exported.
import type * as Console from '../console/serve.js';
import type * as Dev from '../dev/dev.js';
import type * as Exec from '../dev/exec.js';

export const runDev: typeof Dev.runDev = async (...given) => (await import('../dev/dev.js')).runDev(...given);

export const runWithServers: typeof Exec.runWithServers = async (...given) =>
  (await import('../dev/exec.js')).runWithServers(...given);

export const serveConsole: typeof Console.serveConsole = async (...given) =>
  (await import('../console/serve.js')).serveConsole(...given);
