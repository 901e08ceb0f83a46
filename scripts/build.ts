// Compiles what has changed into dist/, and each package into its own dist/. Types are checked by `tsc`, not here.
import {
  existsSync,
  globSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { transformFile } from '@swc/core';

process.chdir(join(import.meta.dirname, '..'));

const LIBRARY = 'libs/quadrille';
const TOOLS = 'libs/quadrille-tools';
const configChangedAt = statSync('.swcrc').mtimeMs;

function outputOf(source: string): string {
  const isPackaged = [LIBRARY, TOOLS].some((folder) => source.startsWith(`${folder}/src/`));
  const path = isPackaged ? source.replace('/src/', '/dist/') : join('dist', source);
  return path.replace(/\.ts$/, '.js');
}

// Renamed into place, because a running stack may be loading these files.
function write(path: string, content: string | Buffer): void {
  const draft = `${path}.${process.pid}.draft`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, content);
  renameSync(draft, path);
}

async function build(source: string): Promise<void> {
  const output = outputOf(source);
  // An output carries its input's time, so an edit during the build, or a return to an older file, is noticed too.
  const stamp = Math.round(Math.max(statSync(source).ctimeMs, configChangedAt));
  if (existsSync(output) && Math.round(statSync(output).mtimeMs) === stamp) return;
  if (source.endsWith('.ts')) {
    const { code, map = '' } = await transformFile(source, { sourceFileName: relative(dirname(output), source) });
    write(`${output}.map`, map);
    write(output, `${code}\n//# sourceMappingURL=${basename(output)}.map\n`);
  } else {
    write(output, readFileSync(source));
  }
  utimesSync(output, new Date(), new Date(stamp));
}

const sources = globSync('{apps/*,libs/*,bench}/src/**/*', {
  exclude: ['apps/storefront/**', '**/*.{spec,fixture,d}.ts', `${LIBRARY}/src/drivers/memory/store/**`],
}).filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());

// The console reads it, also where there is no compiler.
sources.push('quadrille.config.ts');

const wanted = new Set(sources.map(outputOf));
const outputs = ['dist/{apps/*,libs/*,bench}/src', `${LIBRARY}/dist`, `${TOOLS}/dist`].map(
  (folder) => `${folder}/**/*.js`,
);
for (const output of globSync(outputs, { exclude: [`${TOOLS}/dist/web/**`] })) {
  if (!wanted.has(output)) for (const path of [output, `${output}.map`]) rmSync(path, { force: true });
}

for (const result of await Promise.allSettled(sources.map(build))) {
  if (result.status === 'fulfilled') continue;
  console.error((result.reason as Error).message.split('Caused by:')[0]);
  process.exitCode = 1;
}

// Last, because it draws the demo's pictures with what was just compiled.
await import(new URL('build-storefront.ts', import.meta.url).href);
await import(new URL('build-console.ts', import.meta.url).href);
