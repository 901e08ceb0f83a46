import { chmodSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { SetupError } from '../setup-error.js';
import { isReachable, serverUser } from './unprivileged.js';
import { run } from './run.js';

/** A folder in the per-user cache, filled once. It appears whole or not at all, whoever else is filling it. */
export async function cached(name: string, fill: (folder: string) => Promise<void>): Promise<string> {
  const root = cacheRoot();
  const folder = join(root, name);
  if (existsSync(folder)) return folder;

  const draft = draftIn(root);
  try {
    await fill(draft);
    if (serverUser) await run('chmod', ['-R', 'a+rX', draft]);
    renameSync(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

export function isCached(name: string): boolean {
  return existsSync(join(cacheRoot(), name));
}

export function cacheRoot(): string {
  const own = resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'quadrille');
  return isReachable(own) ? own : '/var/cache/quadrille';
}

function draftIn(root: string): string {
  try {
    if (mkdirSync(root, { recursive: true })) chmodSync(root, 0o755);
    return mkdtempSync(join(root, '.draft-'));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new SetupError(`Cannot write to ${root} (${code}): set XDG_CACHE_HOME to a folder of your own.`);
  }
}
