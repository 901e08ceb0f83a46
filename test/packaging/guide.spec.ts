import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scriptOf } from './guide.js';
import { blocksOf } from './markdown.js';

const read = (path: string) => readFileSync(path, 'utf8');

it('shows every file of the example as it is', () => {
  const example = 'examples/credit-limit';
  const files = globSync(['{package,tsconfig}.json', '.npmrc', '*.ts', 'src/*'], { cwd: example });
  const shown = blocksOf('docs/library/getting-started.md').flatMap(({ file, language, code }) =>
    file && language !== 'diff' ? [[file, code]] : [],
  );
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

it.each(['quadrille', 'quadrille-tools'])('gives %s the licence of the repository', (name) => {
  expect(read(`libs/${name}/LICENSE`)).toBe(read('LICENSE'));
});

describe('the two packages', () => {
  const [marketplace, library, tools] = ['.', 'libs/quadrille', 'libs/quadrille-tools'].map((folder) =>
    JSON.parse(read(`${folder}/package.json`)),
  );

  it('have one version, and never ask a registry for each other, not even as an optional peer', () => {
    expect(tools.version).toBe(library.version);
    const needs = [library, tools].flatMap((manifest) =>
      Object.keys(manifest).flatMap((field) => (/dependencies/i.test(field) ? Object.keys(manifest[field]) : [])),
    );
    expect(needs).toContain('pg');
    expect(needs.filter((name) => name.includes('quadrille'))).toEqual([]);
  });

  it("leave the marketplace, whose tarball has the tools' build, to list what that needs", () => {
    expect({ ...marketplace.dependencies, ...marketplace.optionalDependencies }).toMatchObject({
      ...tools.dependencies,
      ...tools.optionalDependencies,
    });
  });
});

it('replaces nothing within a replacement', () => {
  const block = { language: 'sh', code: 'serve 3001 3002 $(a.b)' };
  const script = scriptOf([block], { 3001: '30024', 3002: '30015', '$(a.b)': '$&' });
  expect(script).toContain('serve 30024 30015 $&');
});
