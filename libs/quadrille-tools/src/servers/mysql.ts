import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { freePort, LOOPBACK } from '../processes/ports.js';
import type { Server } from '../processes/server.js';
import type { Supervisor } from '../processes/supervisor.js';
import { SetupError } from '../setup-error.js';
import { run } from './run.js';
import { handOver, isReachable, serverFolder, serverUser } from './unprivileged.js';

/** A data folder opens only in the release series that made it, or the next. */
const VERSION = '8.4';

/** For data that is thrown away. Commits survive a crash of the server, though not of the machine. */
export const WITHOUT_SYNC = { 'innodb-flush-log-at-trx-commit': 2, 'sync-binlog': 0, 'innodb-flush-method': 'nosync' };

export interface MysqlOptions {
  /** Server settings, as in my.cnf. */
  settings?: Record<string, string | number>;
  /** Default: a free one. */
  port?: number;
}

export interface Mysql extends Server {
  /** Root's, with no database. */
  readonly url: string;
}

/** With MySQL's default way of signing in, mysql2 needs TLS or an option of its own, which not every ORM reads from a URL. */
const SIGN_IN = '--mysql-native-password=ON';

const ENV = { LC_ALL: 'C', PATH: process.env.PATH };

/** The machine's own `mysqld`, if it has the right one. No npm package of MySQL's makers has the server. */
export async function findMysql(): Promise<string | undefined> {
  const folders = [...(process.env.PATH?.split(delimiter) ?? []), '/usr/sbin'].filter((folder) => isAbsolute(folder));
  for (const program of folders.map((folder) => join(folder, 'mysqld'))) {
    if (!existsSync(program) || !isReachable(program)) continue;
    const version = await run(program, ['--no-defaults', '--version']).catch(() => '');
    if (version.includes(`Ver ${VERSION}.`)) return program;
  }
  return undefined;
}

export async function startMysql(supervisor: Supervisor, options: MysqlOptions = {}): Promise<Mysql> {
  const program = await findMysql();
  if (!program) {
    throw new SetupError(
      `MySQL ${VERSION} is not installed: put its mysqld on the PATH. It comes with "brew install mysql@${VERSION}", ` +
        `or as mysql-server=${VERSION} from conda-forge.`,
    );
  }
  const folder = serverFolder(supervisor, 'mysql');
  const data = join(folder, 'data');
  const passwordFile = join(folder, 'password');
  if (!existsSync(data)) await initialise(program, data, passwordFile);

  const port = options.port ?? (await freePort());
  const settings = {
    datadir: data,
    port,
    'bind-address': LOOPBACK,
    // Within the data folder. A whole path could be too long for a socket.
    socket: 'mysql.sock',
    mysqlx: 'OFF',
    'secure-file-priv': 'NULL',
    // As in MySQL's own builds. conda-forge's would take utf8mb3.
    'character-set-server': 'utf8mb4',
    'collation-server': 'utf8mb4_0900_ai_ci',
    'max-connections': 1000,
    'innodb-buffer-pool-size': '256M',
    ...options.settings,
  };
  const server = supervisor.add({
    name: 'mysql',
    command: program,
    args: ['--no-defaults', SIGN_IN, ...Object.entries(settings).map(([setting, value]) => `--${setting}=${value}`)],
    cwd: folder,
    env: ENV,
    user: serverUser,
    ready: /ready for connections/,
    // The supervisor knows that the last server is dead; MySQL would take a reused pid or a zombie for it.
    beforeSpawn: () => rmSync(join(data, 'mysql.sock.lock'), { force: true }),
  });
  await server.start();
  return Object.assign(server, { url: `mysql://root:${readFileSync(passwordFile, 'utf8')}@${LOOPBACK}:${port}/` });
}

async function initialise(program: string, data: string, passwordFile: string): Promise<void> {
  const password = randomBytes(18).toString('hex');
  writeFileSync(passwordFile, password, { mode: 0o600 });
  const script = `${data}.sql`;
  writeFileSync(script, `ALTER USER root@localhost IDENTIFIED WITH mysql_native_password BY '${password}';\n`, {
    mode: 0o600,
  });
  handOver(script);
  // Made aside and renamed, so that a start killed halfway leaves nothing that looks like a database.
  const draft = `${data}.draft`;
  rmSync(draft, { recursive: true, force: true });
  const args = ['--no-defaults', '--initialize-insecure', SIGN_IN, `--datadir=${draft}`, `--init-file=${script}`];
  await run(program, args, { cwd: dirname(data), env: ENV, ...serverUser });
  rmSync(script);
  renameSync(draft, data);
}
