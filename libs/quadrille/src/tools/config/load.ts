import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as v from 'valibot';
import { DIALECTS } from '../../model/dialect.js';
import type { Codec } from '../../model/events/codecs.js';
import { schemaName } from '../../model/names.js';
import { describe } from '../../util/errors.js';
import { shown } from '../../util/wording.js';
import type { LoadedConfig, QuadrilleConfig } from './config.js';
import { devServersOf, overridden, setVariables, withAddresses } from './dev-servers.js';
import { name, parseShape } from './shape.js';
import { loadTypeScript } from './typescript.js';

export const FILE_NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `quadrille.config.${extension}`);

const text = v.optional(v.string());

const service = v.pipe(
  v.strictObject({
    module: v.optional(
      v.custom(
        (value) => typeof value === 'function' && !/^class\b/.test(String(value)),
        "must be a function that loads the module, such as () => import('./app.module.js')",
      ),
    ),
    manifest: text,
    database: text,
    dialect: v.optional(v.picklist(DIALECTS, 'must be "postgres" or "mysql"')),
    schema: v.optional(
      v.custom(isSchemaName, 'must be the "schema" that the service gives to QuadrilleModule, in lower case'),
    ),
    health: text,
  }),
  v.check(({ module, manifest }) => !module || !manifest, 'must have a "module" or a "manifest", not both'),
);

const shape = v.strictObject({
  services: v.pipe(v.record(name, service), v.minEntries(1, 'must list at least one service')),
  kafka: v.optional(v.looseObject({ brokers: v.array(v.string()), prefix: text })),
  hidden: v.optional(v.record(v.string(), v.array(v.string()))),
  codecs: v.optional(
    v.record(
      v.string(),
      v.custom<Codec>((codec) => typeof (codec as Codec | undefined)?.decode === 'function', 'must have "decode"'),
    ),
  ),
  snapshot: text,
  simulation: v.optional(v.function()),
  backup: v.optional(v.strictObject({ otherDatabases: v.optional(v.record(name, v.string())) })),
  docs: v.optional(
    v.strictObject({ title: text, version: text, folder: text, embedIn: v.optional(v.array(v.string())) }),
  ),
});

/**
 * Loads a configuration file: the one named, or else the nearest `quadrille.config.*` at or above the working folder.
 * From then on this process can import the project's TypeScript. While `quadrille dev` runs for that file, its
 * settings are added to the environment first, and its servers stand for any address that the file leaves out.
 */
export async function loadConfig(file?: string): Promise<LoadedConfig> {
  const path = locateConfig(file);
  const running = devServersOf(path);
  const dev = running && !overridden(running) ? running : undefined;
  if (dev) setVariables(dev);
  let exported: { default?: { default?: unknown } };
  try {
    loadTypeScript(path);
    exported = (await import(pathToFileURL(path).href)) as typeof exported;
  } catch (error) {
    throw new Error(`Cannot load ${shown(path)}: ${describe(error)}`, { cause: error });
  }
  // Compiled to CommonJS, a default export is one level further down.
  const config = exported.default?.default ?? exported.default;
  if (config === undefined) throw new Error(`${shown(path)} must end with "export default defineConfig({ … })".`);
  parseShape(shown(path), shape, config);
  return {
    ...(dev ? withAddresses(config as QuadrilleConfig, dev) : (config as QuadrilleConfig)),
    root: dirname(path),
  };
}

function isSchemaName(name: unknown): boolean {
  try {
    return Boolean(schemaName('A schema', name));
  } catch {
    return false;
  }
}

/** The path of the file that is named, or else of the nearest configuration. */
export function locateConfig(file?: string): string {
  const path = file === undefined ? findConfig() : resolve(file);
  if (path === undefined) {
    throw new Error(
      `There is no quadrille.config.ts in ${process.cwd()} or above it; write one, or name one with --config.`,
    );
  }
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error(`There is no file ${file}.`);
  return path;
}

export function findConfig(folder = process.cwd()): string | undefined {
  const found = FILE_NAMES.map((file) => join(folder, file)).find((path) => existsSync(path));
  return found ?? (folder === dirname(folder) ? undefined : findConfig(dirname(folder)));
}
