import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe } from '../../util/errors.js';

/** The packages that the nearest package.json at or above a folder asks for. None, if there is no such file. */
export function packagesOf(folder: string): ReadonlySet<string> {
  const file = join(folder, 'package.json');
  if (!existsSync(file)) return folder === dirname(folder) ? new Set() : packagesOf(dirname(folder));
  try {
    const manifest = JSON.parse(readFileSync(file, 'utf8').trim()) as Partial<Record<string, object>>;
    return new Set(Object.keys({ ...manifest.dependencies, ...manifest.devDependencies }));
  } catch (error) {
    throw new Error(`Cannot read ${file}: ${describe(error)}`, { cause: error });
  }
}
