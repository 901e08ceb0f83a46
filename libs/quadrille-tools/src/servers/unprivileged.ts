import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, existsSync, mkdirSync, mkdtempSync, realpathSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Supervisor } from '../processes/supervisor.js';

const NOBODY = 65534;
const SHARED_STATE = '/var/lib/quadrille';

/** Postgres and Elasticsearch refuse to run as root, so root runs them as `nobody`. Undefined for everyone else. */
export const serverUser = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;

/** Whether the servers' user can get to this path, or to where it will be made. */
export function isReachable(path: string): boolean {
  if (!serverUser) return true;
  if (!existsSync(path)) return isReachable(dirname(path));
  return spawnSync('/bin/sh', ['-c', 'test -x "$1"', 'sh', path], { ...serverUser, cwd: '/' }).status === 0;
}

export function handOver(path: string): void {
  if (serverUser) chownSync(path, serverUser.uid, serverUser.gid);
}

/**
 * The folder for a server's files, owned by the servers' user. Where that user cannot enter the data folder (under
 * /root, say), the data folder gets a link to one elsewhere: the permissions of a home are not ours to loosen.
 */
export function serverFolder(supervisor: Supervisor, name: string): string {
  const folder = join(supervisor.dataDir, name);
  if (!existsSync(folder)) {
    if (isReachable(supervisor.dataDir)) {
      mkdirSync(folder, { mode: 0o700 });
    } else {
      if (mkdirSync(SHARED_STATE, { recursive: true })) chmodSync(SHARED_STATE, 0o711);
      const target = mkdtempSync(join(SHARED_STATE, `${name}-`));
      symlinkSync(target, folder);
      supervisor.emit('progress', `${name} cannot run as root, so its files are in ${target}, linked from ${folder}`);
    }
  }
  handOver(folder);
  return realpathSync(folder);
}
