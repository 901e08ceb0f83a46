// Bundles the console's pages into libs/quadrille-tools/dist/web, unless nothing has changed.
import { createHash } from 'node:crypto';
import { existsSync, globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '..');
const OUTPUT = join(ROOT, 'libs/quadrille-tools/dist/web');
const STAMP = join(OUTPUT, '.inputs');

const hash = createHash('sha256');
for (const path of globSync(['libs/quadrille-tools/web/**/*.*', 'package-lock.json'], { cwd: ROOT }).sort()) {
  hash.update(`${path}\0`).update(readFileSync(join(ROOT, path)));
}
const inputs = hash.digest('hex');

if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== inputs) {
  // Under Jest it is `test`, which would bundle React's development build.
  process.env.NODE_ENV = 'production';
  try {
    const { build } = await import('vite');
    const configFile = join(ROOT, 'libs/quadrille-tools/web/vite.config.ts');
    await build({ configFile, logLevel: 'error', build: { outDir: OUTPUT, emptyOutDir: true } });
    writeFileSync(STAMP, inputs);
  } catch (error) {
    console.error(`The console did not build. ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
