import { cached } from '#tools/servers/cache.js';
import { run } from '#tools/servers/run.js';
import { SetupError } from '#tools/setup-error.js';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../marketplace/root.js';

/** The last release. The current build must run beside it, and open what it stored. */
export const RELEASED = '6bdaa9d';

/** A commit's files, built as `npm run build` leaves a checkout. */
export interface Build {
  /** The first seven digits of its hash. */
  readonly commit: string;
  readonly root: string;
}

/** False in a shallow clone that stops short of it, in a copy with no history, and where there is no git. */
export async function hasCommit(revision: string): Promise<boolean> {
  return (await hashOf(revision)) !== undefined;
}

/**
 * Builds a commit of this repository, once, in the per-user cache. It has its own workspaces and borrows every other
 * package from the checkout, so nothing is downloaded, and a commit that needs a package the checkout lacks will not run.
 */
export async function buildCommit(revision: string): Promise<Build> {
  const hash = await hashOf(revision);
  if (hash === undefined) {
    throw new SetupError(`This checkout has no commit ${revision}: check the name, or run "git fetch --unshallow".`);
  }
  const packages = createHash('sha256')
    .update(ROOT)
    .update(readFileSync(join(ROOT, 'package-lock.json')));
  const root = await cached(`build-${hash.slice(0, 12)}-${packages.digest('hex').slice(0, 12)}`, async (folder) => {
    const archive = join(folder, 'source.tar');
    await run('git', ['archive', `--output=${archive}`, hash], { cwd: ROOT });
    await run('tar', ['-xf', archive], { cwd: folder });
    rmSync(archive);
    linkPackages(join(folder, 'node_modules'));
    await run(process.execPath, ['scripts/build.ts'], { cwd: folder });
  });
  return { commit: hash.slice(0, 7), root };
}

async function hashOf(revision: string): Promise<string | undefined> {
  const args = ['rev-parse', '--verify', '--quiet', '--end-of-options', `${revision}^{commit}`];
  const output = await run('git', args, { cwd: ROOT }).catch(() => '');
  return /^[\da-f]{40,}$/m.exec(output)?.[0];
}

function linkPackages(folder: string): void {
  const installed = join(ROOT, 'node_modules');
  mkdirSync(folder);
  for (const name of readdirSync(installed).filter((entry) => !entry.startsWith('.'))) {
    symlinkSync(/^quadrille(-tools)?$/.test(name) ? `../libs/${name}` : join(installed, name), join(folder, name));
  }
}
