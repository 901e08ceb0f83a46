import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE = join(import.meta.dirname, '../..');

export const { version: VERSION } = JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8')) as {
  version: string;
};

/** The manual's first page: in the installed package, or in the repository. A copy that is bundled has none. */
export function manual(): string | undefined {
  return [PACKAGE, join(PACKAGE, '../..')].map((root) => join(root, 'docs/library/README.md')).find(existsSync);
}
