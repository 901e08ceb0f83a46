import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

export type Settings = Record<string, string | undefined>;

export interface Launched {
  pid: number;
  output: string;
  running: boolean;
  /** The exit code, once the process and all that share its output have ended. */
  closed: Promise<number | null>;
}

/** What npm and Jest set for their own children, which a user's shell does not have. */
const NOT_A_USERS = /^(npm_(?!config_)|npm_config_(local_prefix|loglevel|omit|include)|INIT_CWD|NODE(_ENV|_OPTIONS)?$)/;

/** The oldest versions that the library, with its test kit, and the `quadrille` command say they run on. */
export const OLDEST_NODE = { library: '22.15.0', command: '22.22.3' };

export const USERS_PATH = process.env
  .PATH!.split(delimiter)
  .filter((folder) => !folder.includes('node_modules'))
  .join(delimiter);

/** A folder outside the checkout, where commands run as they would for a user. */
export class Sandbox {
  readonly root = mkdtempSync(join(tmpdir(), 'quadrille-packages-'));
  private readonly launched: Launched[] = [];
  private readonly nodes = new Map<string, Promise<Settings>>();

  constructor() {
    chmodSync(this.root, 0o755);
  }

  folder(name: string): string {
    const path = join(this.root, name);
    mkdirSync(path, { recursive: true });
    return path;
  }

  launch(cwd: string, script: string, settings: Settings = {}): Launched {
    const inherited = Object.entries(process.env).filter(([name]) => !NOT_A_USERS.test(name));
    const npm = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
    const env = { ...Object.fromEntries(inherited), ...npm, PATH: USERS_PATH, ...settings };
    const child = spawn('bash', ['-c', script], { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    const closed = once(child, 'close').then(([code]) => {
      launched.running = false;
      return code;
    });
    const launched: Launched = { pid: child.pid!, output: '', running: true, closed };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (launched.output += chunk));
    this.launched.push(launched);
    return launched;
  }

  /** Gives the output, or rejects with it. */
  async run(cwd: string, script: string, settings?: Settings): Promise<string> {
    const launched = this.launch(cwd, script, settings);
    if ((await launched.closed) !== 0) throw new Error(`${script.split('\n')[0]} failed:\n${launched.output}`);
    return launched.output;
  }

  /** The settings under which commands run on this version of Node. It is installed once. */
  node(version: string): Promise<Settings> {
    const install = async (): Promise<Settings> => {
      const home = this.folder(`node-${version}`);
      writeFileSync(join(home, 'package.json'), JSON.stringify({ allowScripts: { node: true } }));
      await this.run(home, `npm install node@${version}`);
      const settings = { PATH: `${join(home, 'node_modules/node/bin')}${delimiter}${USERS_PATH}` };
      assert.equal(await this.run(home, 'node --version', settings), `v${version}\n`);
      return settings;
    };
    if (!this.nodes.has(version)) this.nodes.set(version, install());
    return this.nodes.get(version)!;
  }

  /** The working tree as a repository of its own, with the checkout's packages and none of its builds. */
  async clone(): Promise<string> {
    const clone = this.folder('quadrille');
    const files = await this.run('.', 'git ls-files -z --cached --others --exclude-standard');
    for (const file of files.split('\0').filter(existsSync)) cpSync(file, join(clone, file));
    await this.run(
      clone,
      `git init -q && git add . && git -c user.name=Test -c user.email=test@example.com commit -qm Copy --no-gpg-sign
       cp -al "$PACKAGES" . 2>/dev/null || { rm -rf node_modules && cp -a "$PACKAGES" .; }
       # These are written in place, which through a hard link would reach the checkout.
       rm -rf node_modules/.cache node_modules/.package-lock.json && cp "$PACKAGES/.package-lock.json" node_modules`,
      { PACKAGES: resolve('node_modules') },
    );
    return clone;
  }

  async close(): Promise<void> {
    const running = this.launched.filter(({ running }) => running);
    for (const { pid } of running) process.kill(-pid, 'SIGTERM');
    await Promise.all(running.map(({ closed }) => closed));
    rmSync(this.root, { recursive: true, force: true, maxRetries: 10 });
  }
}
