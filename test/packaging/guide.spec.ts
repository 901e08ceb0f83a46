import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { blocksOf } from './markdown.js';

const read = (path: string) => readFileSync(path, 'utf8');

it('shows every file of the example as it is', () => {
  const example = 'examples/credit-limit';
  const files = globSync(['{package,tsconfig}.json', '*.ts', 'src/*'], { cwd: example });
  const shown = blocksOf('docs/library/getting-started.md').flatMap(({ file, code }) => (file ? [[file, code]] : []));
  expect(Object.fromEntries(shown)).toEqual(Object.fromEntries(files.map((file) => [file, read(join(example, file))])));
});

it.each(['src/events.ts', 'src/main.ts', 'tsconfig.json'])(
  'shares %s with the example on Prisma and Drizzle',
  (file) => {
    expect(read(`examples/credit-limit-prisma-drizzle/${file}`)).toBe(read(`examples/credit-limit/${file}`));
  },
);

it('shows the moved handler as it is tested', () => {
  const [, ...after] = blocksOf('docs/library/moving-over.md').filter(({ language }) => language === 'ts');
  expect(after).toHaveLength(3);
  for (const { code } of after) expect(read('examples/moving-over/accounts.ts')).toContain(code);
});

it('gives the library the licence of the repository', () => {
  expect(read('libs/quadrille/LICENSE')).toBe(read('LICENSE'));
});
