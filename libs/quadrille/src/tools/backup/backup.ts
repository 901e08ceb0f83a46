import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { sqlOn } from '../../drivers/postgres/sql.js';
import { type DrainOptions, extend, LEASE, pause, resume } from '../admin/pause.js';
import { readRegistration } from '../../drivers/postgres/admin/registrations.js';
import { type Databases, type System } from '../admin/system.js';
import { listed } from '../../util/wording.js';
import { RELATIONS } from './catalog.js';
import { assertCopyable, unreadableOf } from './copyable.js';
import { type BackupSummary, type Manifest, type SavedDatabase, seal, summaryOf } from './folder.js';
import { withOthers } from './others.js';
import { saveRows, tablesOf } from './rows.js';
import { readSchema } from './schema.js';
import { begin, column, inEach, type Session, withSessions } from './session.js';
import { assertNoneLeftOut, onePerDatabase, type Shared } from './sharing.js';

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
    const result = await withOthers(system, options.otherDatabases ?? {}, (pools) =>
      withSessions(pools, options.signal, async (all) => {
        const sessions = await onePerDatabase(system, all);
        const leftOut = await inEach(sessions, prepare);
        const { takenAt, pausedFor, warnings: doubts } = await openSnapshots(system, sessions, options);
        const databases = await inEach(sessions, (session) => save(session, folder));
        const manifest: Manifest = { takenAt: takenAt.toISOString(), databases };
        await seal(folder, manifest);
        const warnings = [...doubts, ...leftOut.flat()];
        return { ...summaryOf(manifest), pausedFor, ...(warnings.length > 0 && { warnings }) };
      }),
    );
    await rm(claim, { recursive: true });
    return result;
  } catch (error) {
    for (const entry of await readdir(folder)) await rm(join(folder, entry), { recursive: true });
    if (created) await rm(folder, { recursive: true });
    throw error;
  }
}

/**
 * Does before the pause all that can fail or wait, and leaves a transaction open that has no snapshot yet. Resolves to
 * warnings.
 */
async function prepare(session: Shared): Promise<string[]> {
  const { name, client } = session;
  await begin(client, 'READ COMMITTED READ ONLY');
  await assertNoneLeftOut(session);
  await assertCopyable(client);
  const [tables, unreadable] = [await column(client, TABLES), await unreadableOf(client)];
  await client.query('COMMIT');
  await begin(client, 'REPEATABLE READ READ ONLY');
  await lock(session, tables);
  if (unreadable.length === 0) return [];
  return [`Left out of ${name}, since its role may not read all of them: the rows of ${listed(unreadable)}.`];
}

const TABLES = `SELECT name FROM ${RELATIONS} AS r WHERE relkind IN ('r', 'p') ORDER BY oid`;

/** A table that is truncated or rewritten after the snapshot would look empty in it. */
async function lock({ client }: Session, tables: readonly string[]): Promise<void> {
  if (tables.length > 0) await client.query(`LOCK ${tables.join(', ')} IN ACCESS SHARE MODE`);
}

/** For what was made after `prepare` looked, while the pause was waiting. */
async function checkAgain(session: Session): Promise<void> {
  await lock(session, await column(session.client, TABLES));
  const rewritten = await column(
    session.client,
    `SELECT name FROM ${RELATIONS} AS r WHERE relkind = 'r' AND relfilenode IS DISTINCT FROM pg_relation_filenode(oid)`,
  );
  if (rewritten.length > 0) throw new Error(`${listed(rewritten)} changed as the backup began. Try again`);
  await assertCopyable(session.client);
}

async function openSnapshots(
  system: System,
  sessions: readonly Session[],
  options: DrainOptions,
): Promise<{ takenAt: Date; pausedFor: number; warnings: readonly string[] }> {
  const started = performance.now();
  const { id, warnings = [] } = await pause(system, { ...options, duration: LEASE });
  const takenAt = new Date();
  try {
    for (const ofServices of [true, false]) {
      const turn = sessions.filter(({ name }) => system.services.includes(name) === ofServices);
      await inEach(turn, ({ client }) => client.query('SELECT')); // A transaction's first query takes its snapshot.
    }
    await extend(system, id, LEASE);
  } finally {
    await resume(system, id).catch(() => undefined); // What cannot be reached lapses.
  }
  return { takenAt, pausedFor: Math.round(performance.now() - started), warnings };
}

async function save(session: Shared, folder: string): Promise<SavedDatabase> {
  const { name, client } = session;
  await checkAgain(session);
  const services: NonNullable<SavedDatabase['services']> = [];
  const topics = new Set<string>();
  for (const service of session.services) {
    const { groups, prefix } = await readRegistration(sqlOn(client, 60_000, service.schema), service.name);
    services.push({ ...service, prefix });
    for (const topic of groups.flatMap((group) => group.topics)) topics.add(topic);
  }
  const schema = await readSchema(client);
  const tables: SavedDatabase['tables'] = [];
  for (const table of await tablesOf(
    client,
    services.map((service) => service.schema),
  )) {
    const file = `${name}.${tables.length + 1}.${table.name.replace(/[^\w.]/g, '').slice(0, 80)}.tsv.gz`;
    const rows = await saveRows(client, table, join(folder, file));
    tables.push({ name: table.name, columns: table.columns, file, rows });
  }
  await client.query('COMMIT');
  return { name, service: services.length > 0, services, topics: [...topics], schema, tables };
}
