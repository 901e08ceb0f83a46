import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { listed } from '../../util/wording.js';
import { type DrainOptions, extend, LEASE, pause, resume } from '../admin/pause.js';
import type { Databases, System } from '../admin/system.js';
import { inEach, type OpenDatabase, withOpenDatabases } from './databases.js';
import { type BackupManifest, type BackupSummary, type SavedDatabase, seal, summaryOf } from './folder.js';

export interface BackupOptions extends DrainOptions {
  /** Databases that belong to no service, to copy as they are just after the services' snapshots. */
  readonly otherDatabases?: Databases;
}

export interface BackupResult extends BackupSummary {
  /** How long publishing stood still, in milliseconds. */
  readonly pausedFor: number;
  /** What may be wrong with the configuration, or is left out of the backup. */
  readonly warnings?: readonly string[];
}

/**
 * Copies every service's database, schema and rows, into a new or empty folder. The copies agree with each other, and
 * the services go on running. After a failure the folder is as it was.
 */
export async function backup(system: System, folder: string, options: BackupOptions = {}): Promise<BackupResult> {
  const created = await mkdir(folder, { recursive: true, mode: 0o700 });
  if ((await readdir(folder)).length > 0) throw new Error(`${folder} is not empty. Name a new folder for the backup.`);
  // Of two backups into one folder, the second fails here, and so removes nothing of the first.
  const claim = join(folder, 'unfinished');
  await mkdir(claim);
  try {
    const result = await withOpenDatabases(system, options, async (sources) => {
      const leftOut = await inEach(sources, prepare);
      const { takenAt, pausedFor, warnings: ofPause } = await takeSnapshots(system, sources, options);
      const databases = await inEach(sources, (source) => save(source, folder));
      const manifest: BackupManifest = { takenAt: takenAt.toISOString(), databases };
      await seal(folder, manifest);
      const warnings = [...ofPause, ...leftOut.flat()];
      return { ...summaryOf(manifest), pausedFor, ...(warnings.length > 0 && { warnings }) };
    });
    await rm(claim, { recursive: true });
    return result;
  } catch (error) {
    for (const entry of await readdir(folder)) await rm(join(folder, entry), { recursive: true });
    if (created) await rm(folder, { recursive: true });
    throw error;
  }
}

/** Resolves to warnings. */
async function prepare({ name, connection, services }: OpenDatabase): Promise<string[]> {
  const unreadable = await connection.prepareSnapshot(services.map(({ schema }) => schema));
  if (unreadable.length === 0) return [];
  return [`Left out of ${name}, since its role may not read all of them: the rows of ${listed(unreadable)}.`];
}

/** Publishing is paused only while the snapshots are taken. The rows are copied from them afterwards. */
async function takeSnapshots(
  system: System,
  sources: readonly OpenDatabase[],
  options: DrainOptions,
): Promise<{ takenAt: Date; pausedFor: number; warnings: readonly string[] }> {
  const ofServices = sources.filter(({ services }) => services.length > 0);
  const others = sources.filter(({ services }) => services.length === 0);
  const started = performance.now();
  const { id, warnings = [] } = await pause(system, { ...options, duration: LEASE });
  const takenAt = new Date();
  try {
    // The others come second, so that they have whatever a service had done in them by its own snapshot.
    for (const some of [ofServices, others]) await inEach(some, ({ connection }) => connection.takeSnapshot());
    await extend(system, id, LEASE); // Rejects unless the pause has held throughout.
  } finally {
    await resume(system, id).catch(() => undefined); // In a database that cannot be reached, it expires.
  }
  return { takenAt, pausedFor: Math.round(performance.now() - started), warnings };
}

async function save(source: OpenDatabase, folder: string): Promise<SavedDatabase> {
  const { name, connection } = source;
  await connection.verifySnapshot();
  const services: NonNullable<SavedDatabase['services']> = [];
  const topics = new Set<string>();
  for (const service of source.services) {
    const { groups, prefix } = await connection.registration(service.name, service.schema);
    services.push({ ...service, prefix });
    for (const topic of groups.flatMap((group) => group.topics)) topics.add(topic);
  }
  const schema = await connection.readSchema();
  const tables: SavedDatabase['tables'] = [];
  for (const table of await connection.tables(services.map((service) => service.schema))) {
    const file = `${name}.${tables.length + 1}.${table.name.replace(/[^\w.]/g, '').slice(0, 80)}.tsv.gz`;
    const rows = await connection.saveRows(table, join(folder, file));
    tables.push({ name: table.name, columns: table.columns, file, rows });
  }
  await connection.commit();
  return { name, service: services.length > 0, services, topics: [...topics], schema, tables };
}
