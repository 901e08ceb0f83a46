import { readFileSync } from 'node:fs';

test('every test that the page on guarantees cites exists', () => {
  const cited = [
    ...readFileSync('docs/library/guarantees.md', 'utf8').matchAll(/\| `([\w-]+\.\w+\.ts)` +\| (.+?) +\|$/gm),
  ];
  const missing = cited.filter(([, file, name]) => !readFileSync(`test/library/${file}`, 'utf8').includes(name!));
  expect(cited.length).toBeGreaterThan(20);
  expect(missing.map(([row]) => row)).toEqual([]);
});

test('the page on adapters shows the adapter that is tested', () => {
  const adapter = readFileSync('examples/sequelize-adapter/sequelize.ts', 'utf8');
  expect(readFileSync('docs/library/orms/adapters.md', 'utf8')).toContain(adapter);
});
