import { readFileSync, statSync } from 'node:fs';
import module, { type ResolveFnOutput, type ResolveHookSync } from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createPathsMatcher, getTsconfig } from 'get-tsconfig';
import { compile, type Format } from './compile.js';

const TYPESCRIPT = /\.[cm]?ts$/;
const LIBRARY = /^quadrille(\/|$)/;

interface Project {
  readonly conditions: readonly string[];
  readonly aliases: (specifier: string) => string[];
  readonly defineFields: boolean;
}

const projects = new Map<string, Project>();
const tsconfigs = new Map<string, unknown>();
let registered = false;

/**
 * Lets this process import and require TypeScript as the project's build would: with decorators and their metadata,
 * and with the `paths`, `baseUrl` and `customConditions` of the nearest tsconfig.json.
 */
export function loadTypeScript(configFile: string): void {
  if (registered) return;
  registered = true;
  process.setSourceMapsEnabled(true);
  module.registerHooks({
    resolve: resolveImport,
    load(url, context, next) {
      const file = sourceFile(url);
      if (file === undefined) return next(url, context);
      const { defineFields } = projectOf(file);
      const { source, format } = compile(file, { format: formatOf(file), defineFields, configFile });
      return { format, source: format === 'commonjs' ? withRealRequire(source) : source, shortCircuit: true };
    },
  });
}

/**
 * When Node 22 imports CommonJS whose source came from a hook, it gives it a `require` that cannot load ESM, such as
 * this library. This puts the real one back, on the first line, so that the source map stays right.
 */
function withRealRequire(source: string): string {
  const prologue = `'use strict'; require = process.getBuiltinModule('node:module').createRequire(__filename);`;
  return prologue + source.replace(/^#!/, '//');
}

const resolveImport: ResolveHookSync = (specifier, context, next): ResolveFnOutput => {
  // A second copy of the library would have its own classes, which Nest takes for other injection tokens.
  if (LIBRARY.test(specifier)) return { url: ownEntry(specifier), shortCircuit: true };

  const importer = sourceFile(context.parentURL);
  if (importer === undefined) return next(specifier, context);
  const { aliases, conditions } = projectOf(importer);
  const isPath = /^\.\.?(\/|$)/.test(specifier) || isAbsolute(specifier);
  const found = (isPath ? [resolve(dirname(importer), specifier)] : aliases(specifier)).flatMap(spellings).find(isFile);
  if (found !== undefined) return next(isRequire(context.conditions) ? found : pathToFileURL(found).href, context);
  return next(specifier, { ...context, conditions: [...context.conditions, ...conditions] });
};

/** Where an import of the library leads in this very copy of it, be that the build or the source. */
function ownEntry(specifier: string): string {
  const manifest = new URL('../../../package.json', import.meta.url);
  const { exports } = JSON.parse(readFileSync(manifest, 'utf8')) as {
    exports: Partial<Record<string, string | Record<string, string>>>;
  };
  const entry = exports[specifier.replace('quadrille', '.')];
  const path =
    typeof entry === 'object' ? entry[import.meta.url.endsWith('.ts') ? 'quadrille-source' : 'default'] : entry;
  if (path === undefined) throw new Error(`The library has no entry point "${specifier}".`);
  return new URL(path, manifest).href;
}

function isRequire(conditions: Iterable<string>): boolean {
  return [...conditions].includes('require');
}

/** The files that an import may mean, sources first. */
function spellings(path: string): string[] {
  return [path.replace(/\.([cm]?)js$/, '.$1ts'), `${path}.ts`, path, `${path}.js`, `${path}/index.ts`];
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function sourceFile(url: string | undefined): string | undefined {
  const file = url?.startsWith('file:') ? fileURLToPath(url) : undefined;
  return file !== undefined && TYPESCRIPT.test(file) ? file : undefined;
}

function formatOf(file: string): Format {
  if (!file.endsWith('.ts')) return file.endsWith('.mts') ? 'module' : 'commonjs';
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    const path = resolve(folder, 'package.json');
    if (!isFile(path)) continue;
    const { type } = JSON.parse(readFileSync(path, 'utf8').trim()) as { type?: string };
    return type === 'module' ? 'module' : 'commonjs';
  }
  return 'commonjs';
}

function projectOf(file: string): Project {
  const tsconfig = getTsconfig(dirname(file), 'tsconfig.json', tsconfigs);
  const options = tsconfig?.config.compilerOptions;
  const project = projects.get(tsconfig?.path ?? '') ?? {
    conditions: options?.customConditions ?? [],
    aliases: (tsconfig && createPathsMatcher(tsconfig)) ?? ((): string[] => []),
    defineFields: options?.useDefineForClassFields ?? false,
  };
  projects.set(tsconfig?.path ?? '', project);
  return project;
}
