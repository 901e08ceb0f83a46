import { isUtf8 } from 'node:buffer';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { shown } from '../../util/wording.js';
import type { LoadedConfig } from '../config/config.js';
import type { Choreography } from '../manifest/choreography.js';
import { Graph } from '../manifest/graph.js';
import { asyncApiOf } from './asyncapi.js';
import { diagramOf } from './diagram.js';
import { embedDiagrams } from './embed.js';
import { indexPage, sagaPage, serviceCard } from './pages.js';

/** Only a file that carries this is ever replaced or removed. */
const STAMP = "Written by `quadrille docs` from the services' declarations. Edit those, not this file.";

export interface Change {
  readonly path: string;
  /** Undefined for a file to remove. */
  readonly text?: string;
}

/** What has to change for the docs on disk to match the choreography. */
export function pendingChanges(choreography: Choreography, { root, docs = {} }: LoadedConfig): Change[] {
  const { title = 'Choreography', version = '1.0.0', embedIn = [] } = docs;
  const folder = resolve(root, docs.folder ?? 'docs/choreography');
  const graph = new Graph(choreography);
  const wanted = new Map<string, string>();
  const page = (name: string, blocks: string[]): void =>
    void wanted.set(join(folder, name), `${[`<!-- ${STAMP} -->`, ...blocks].join('\n\n')}\n`);

  page('README.md', indexPage(title, choreography, graph));
  for (const saga of choreography.sagas) page(`sagas/${saga.name}.md`, sagaPage(saga, graph));
  for (const { service } of choreography.manifests) {
    page(`services/${service}.md`, serviceCard(service, choreography, graph));
  }
  const asyncApi = { 'x-generated': STAMP, ...asyncApiOf(choreography, { title, version }) };
  wanted.set(join(folder, 'asyncapi.json'), `${JSON.stringify(asyncApi, null, 2)}\n`);

  const foreign = [...wanted.keys()].find((path) => existsSync(path) && !isOurs(path));
  if (foreign !== undefined) {
    throw new Error(`${shown(foreign)} was not written by this command; move it, or set another "docs.folder".`);
  }

  const diagrams = new Map(choreography.sagas.map((saga) => [saga.name, diagramOf(saga, graph)]));
  for (const path of embedIn.map((file) => resolve(root, file))) {
    if (!existsSync(path)) throw new Error(`"docs.embedIn" lists ${shown(path)}, and there is no such file.`);
    const bytes = readFileSync(path);
    if (!isUtf8(bytes) || bytes.includes(0))
      throw new Error(`${shown(path)} must be saved as UTF-8 to take a diagram.`);
    wanted.set(path, embedDiagrams(shown(path), bytes.toString(), diagrams));
  }

  const orphans = ['sagas', 'services']
    .flatMap((kind) => filesIn(join(folder, kind)))
    .filter((path) => !wanted.has(path) && isOurs(path));
  return [
    ...[...wanted].filter(([path, text]) => !holds(path, text)).map(([path, text]) => ({ path, text })),
    ...orphans.map((path) => ({ path })),
  ];
}

export function applyChanges(changes: readonly Change[]): void {
  for (const { path, text } of changes) {
    mkdirSync(dirname(path), { recursive: true });
    if (text === undefined) rmSync(path);
    else writeFileSync(path, text);
  }
}

function filesIn(folder: string): string[] {
  const entries = existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
  return entries.filter((entry) => entry.isFile()).map(({ name }) => join(folder, name));
}

function isOurs(path: string): boolean {
  return readFileSync(path, 'utf8').includes(STAMP);
}

/** Git may have checked the file out with other line endings. */
function holds(path: string, text: string): boolean {
  const clean = (raw: string): string => raw.trim().replaceAll('\r\n', '\n');
  return existsSync(path) && clean(readFileSync(path, 'utf8')) === clean(text);
}
