import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type OrmName, ormOf, ORMS } from './orms.js';
import { packagesOf } from './project.js';

const TEMPLATES = join(import.meta.dirname, 'templates');

/** It becomes a topic, a folder and part of a class name. */
const NAME = /^[a-z][a-z0-9]*(-[a-z0-9]+)*$/;
const MAX_NAME_LENGTH = 40;

/** What the files import, apart from the library's own peers and the ORM. */
const PACKAGES = ['@nestjs/platform-express', '@nestjs/testing', 'zod'];

const HOOKS = { before: 'beforeAll', after: 'afterAll', timeout: ', 60_000' };

export const RUNNERS = {
  node: {
    runnerImport: "import { after, before, beforeEach, it } from 'node:test';\n",
    before: 'before',
    after: 'after',
    timeout: '',
  },
  jest: { ...HOOKS, runnerImport: '' },
  vitest: { ...HOOKS, runnerImport: "import { afterAll, beforeAll, beforeEach, it } from 'vitest';\n" },
};

export interface ScaffoldOptions {
  /** Default: `src/<name>`. */
  readonly folder?: string;
  /** Default: the one in the project's package.json, or else Node's own. */
  readonly runner?: keyof typeof RUNNERS;
  /** Default: the one in the project's package.json, or else TypeORM. */
  readonly orm?: OrmName;
}

export interface Scaffold {
  readonly files: readonly string[];
  /** Packages that the files import and the project does not list. */
  readonly missing: readonly string[];
}

/** Writes a service with a step, its compensation and their test. If any of its files exists, it writes none. */
export function scaffoldParticipant(name: string, options: ScaffoldOptions = {}): Scaffold {
  if (!NAME.test(name) || name.length > MAX_NAME_LENGTH) {
    throw new Error(
      `A participant's name is up to ${MAX_NAME_LENGTH} lower-case letters, digits and dashes, such as gift-cards; got ${JSON.stringify(name)}.`,
    );
  }
  const { folder = join('src', name) } = options;
  const packages = packagesOf(resolve(folder));
  const runner = options.runner ?? (['vitest', 'jest'] as const).find((one) => packages.has(one)) ?? 'node';
  const orm = options.orm ?? ormOf(packages);
  const words: Record<string, string> = {
    name,
    Name: name.replace(/(?:^|-)(.)/g, (_, first: string) => first.toUpperCase()),
    key: name.includes('-') ? `'${name}'` : name,
    orm,
    ...ORMS[orm].words,
    ...RUNNERS[runner],
  };
  const fill = (text: string): string => text.replace(/__([a-z]+)__/gi, (_, word: string) => words[word]!);

  const files = [...templatesFor(orm)].map(([template, source]) => ({
    path: join(folder, fill(template).replace(/\.template$/, '')),
    content: fill(readFileSync(source, 'utf8')),
  }));
  const taken = files.find(({ path }) => existsSync(path));
  if (taken) throw new Error(`${taken.path} exists, so nothing was written. Choose another name, or --folder.`);

  mkdirSync(folder, { recursive: true });
  for (const { path, content } of files) writeFileSync(path, content, { flag: 'wx' });
  const missing = [...PACKAGES, ...ORMS[orm].packages].filter((one) => !packages.has(one));
  return { files: files.map(({ path }) => path).sort(), missing: missing.sort() };
}

/** Paths by file name. An ORM's own template takes the place of a common one with the same name. */
function templatesFor(orm: OrmName): Map<string, string> {
  const folders = [join(TEMPLATES, 'common'), join(TEMPLATES, orm)];
  return new Map(folders.flatMap((folder) => readdirSync(folder).map((file) => [file, join(folder, file)] as const)));
}
