import { userInfo } from 'node:os';
import { fileURLToPath } from 'node:url';
import { LOOPBACK } from '../processes/ports.js';
import type { Server } from '../processes/server.js';
import type { Supervisor } from '../processes/supervisor.js';
import type { Kept } from './dev-folder.js';
import { CONSOLE_DATABASE, urlOf } from './settings.js';

/** The user's own console settings that still apply. Those of access and addresses are for a deployment. */
const PASSED_ON = ['STUCK_AFTER_MS', 'ARCHIVE_RETENTION_DAYS', 'CONSOLE_LOGS_DIR', 'CONSOLE_MAIL_DIR', 'LOG_LEVEL'];

/** The token is in the fragment, which a browser sends to no server. */
export function signInLink({ ports, token }: Kept): string {
  return `http://${LOOPBACK}:${ports.console}/#${new URLSearchParams({ token, name: userName() }).toString()}`;
}

/** Registers the console's process. Each start asks for the `project` anew. */
export function addConsole(
  supervisor: Supervisor,
  postgres: string,
  kept: Kept,
  project: () => { configFile: string; variables: Readonly<Record<string, string>> },
): Server {
  const settings = {
    ...Object.fromEntries(PASSED_ON.map((name) => [name, process.env[name]])),
    PORT: String(kept.ports.console),
    DATABASE_URL: urlOf(postgres, CONSOLE_DATABASE),
    CONSOLE_TOKEN: kept.token,
  };
  const live = `http://${LOOPBACK}:${kept.ports.console}/health/live`;
  return supervisor.add(
    {
      name: 'console',
      command: process.execPath,
      args: ['--disable-warning=TimeoutNegativeWarning', fileURLToPath(new URL('console-process.js', import.meta.url))],
      get env() {
        const { configFile, variables } = project();
        const QUADRILLE_DEV_CONSOLE = JSON.stringify({ ...settings, QUADRILLE_CONFIG: configFile });
        return { ...process.env, ...variables, QUADRILLE_DEV_CONSOLE };
      },
      ready: async () => {
        const answer = await fetch(live, { signal: AbortSignal.timeout(2000) });
        return ((await answer.json()) as { live?: boolean }).live === true;
      },
    },
    1,
  );
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return 'developer'; // A container's user may have no name.
  }
}
