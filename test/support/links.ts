import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A page without its blocks of code, where `#` starts no heading and `](` no link. */
function proseOf(page: string): string {
  return readFileSync(page, 'utf8').replace(/^ *(`{3,})[^]*?^ *\1$/gm, '');
}

/** The anchors that GitHub gives a page's headings. A repeated heading is numbered from its second use. */
function anchorsOf(page: string): string[] {
  const uses = new Map<string, number>();
  return [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) => {
    const anchor = heading!
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    const earlier = uses.get(anchor) ?? 0;
    uses.set(anchor, earlier + 1);
    return earlier === 0 ? anchor : `${anchor}-${earlier}`;
  });
}

export function relativeLinksOf(page: string): string[] {
  const links = [...proseOf(page).matchAll(/\]\(([^)\s]+)\)/g)].map(([, link]) => link!);
  return links.filter((link) => !/^[a-z]+:/.test(link));
}

export function resolves(page: string, link: string): boolean {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  if (!existsSync(target)) return false;
  return anchor === undefined || !target.endsWith('.md') || anchorsOf(target).includes(anchor);
}
