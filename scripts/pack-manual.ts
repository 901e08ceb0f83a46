// Copies the library's manual, and the examples that it links to, into the library's folder for `npm pack`. They keep
// the places that they have in the repository, so most links work as they are. With --clean it only removes the copy.
import { cpSync, globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { parseArgs } from 'node:util';

process.chdir(join(import.meta.dirname, '..'));

const LIBRARY = 'libs/quadrille';
const FOLDERS = ['docs/library', 'examples', 'deploy/debezium'];
/** By kind, so that nothing which an example's user has left there is packed: no .env, log, tarball or build. */
const KINDS = '*.{md,png,svg,ts,json,prisma,sql,toml,py,txt}';
const LEFT_OUT = ['**/{node_modules,dist,generated}', '**/package-lock.json', 'examples/*/docs'];
/** A block of code, in which nothing is a link, or a relative link. */
const CODE_OR_LINK = /^ *(`{3,})[^]*?^ *\1$|\[([^\]]*)\]\((?![a-z]+:|#)([^)#\s]+)(#[^)\s]*)?\)/gm;

const files = globSync(
  FOLDERS.map((folder) => `${folder}/**/${KINDS}`),
  { exclude: LEFT_OUT },
);

/** A link to what only the repository has becomes text that names the file. */
function relinked(page: string): string {
  const relink = (whole: string, fence?: string, text = '', path = '', anchor = ''): string => {
    if (fence) return whole;
    const target = join(dirname(page), path).replace(/\/$/, '');
    if (files.some((file) => file === target || file.startsWith(`${target}/`))) return whole;
    if (target === `${LIBRARY}/README.md`) return `[${text}](${relative(dirname(page), 'README.md')}${anchor})`;
    return text.includes(target) ? `${text} (in the repository)` : `${text} (\`${target}\` in the repository)`;
  };
  return readFileSync(page, 'utf8').replace(CODE_OR_LINK, relink);
}

for (const folder of FOLDERS) rmSync(join(LIBRARY, folder.split('/')[0]!), { recursive: true, force: true });

if (!parseArgs({ options: { clean: { type: 'boolean' } } }).values.clean) {
  for (const file of files) {
    const copy = join(LIBRARY, file);
    mkdirSync(dirname(copy), { recursive: true });
    if (file.endsWith('.md')) writeFileSync(copy, relinked(file));
    else cpSync(file, copy);
  }
}
