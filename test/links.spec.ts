import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { relativeLinksOf, resolves } from './support/links.js';

const pages = execFileSync('git', ['ls-files', '-z', '*.md'], { encoding: 'utf8' }).split('\0').filter(existsSync);

test('every relative link in a Markdown file leads to a file, and to a heading if it names one', () => {
  const links = pages.flatMap((page) => relativeLinksOf(page).map((link) => ({ page, link })));
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter(({ page, link }) => !resolves(page, link))).toEqual([]);
});
