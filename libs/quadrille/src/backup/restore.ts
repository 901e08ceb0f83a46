import { join } from 'node:path';
import { LOCK_SPACE } from '../database/schema.js';
import { type Databases, standingsOf, type System } from '../operations/system.js';
import { type BackupSummary, type Manifest, readVerified, type SavedDatabase, summaryOf } from './folder.js';
import { withOthers } from './others.js';
import { loadRows } from './rows.js';
import { buildSchema, contentsOf } from './schema.js';
import { begin, column, inEach, type Session, withSessions } from './session.js';

const RESTORE_LOCK = -2;

export interface RestoreOptions {
  /** Where the backup's other databases go. One that is not named here, or is not empty, is left as it is. */
  readonly otherDatabases?: Databases;
  readonly signal?: AbortSignal;
}

export interface RestoreResult extends BackupSummary {
  /** The other databases that were left as they are. */
  readonly skipped: readonly string[];
}

type Target = Session & { readonly saved: SavedDatabase };

/**
 * Fills empty databases from a backup, before the services first start on them. It refuses a damaged backup, a
 * database that is not empty and topics that hold events, and commits nothing until every database is loaded.
 */
export async function restore(system: System, folder: string, options: RestoreOptions = {}): Promise<RestoreResult> {
  const manifest = await readVerified(folder);
  const homeless = manifest.databases.filter(({ name, service }) => service && !system.services.includes(name));
  if (homeless.length > 0) {
    throw new Error(`The backup holds ${homeless.map(({ name }) => name).join(', ')}, with no database to go to.`);
  }

  const restored = await withOthers(system, options.otherDatabases ?? {}, (pools) =>
    withSessions(pools, options.signal, async (sessions) => {
      const targets = (await inEach(sessions, (session) => claim(session, manifest, system))).flat();
      await assertNoEvents(system, manifest);
      await inEach(targets, (target) => load(target, folder));
      await inEach(targets, ({ client }) => client.query('COMMIT')).catch((error: Error) => {
        throw new Error(`${error.message} Others may be restored: make them all anew, and restore again.`);
      });
      return targets.map(({ saved }) => saved);
    }),
  );
  const skipped = manifest.databases.filter((saved) => !restored.includes(saved)).map(({ name }) => name);
  return { ...summaryOf({ ...manifest, databases: restored }), skipped };
}

/** Opens the transaction that will fill the database, if it is to be filled. */
async function claim({ name, client }: Session, manifest: Manifest, system: System): Promise<Target[]> {
  await begin(client, 'READ COMMITTED');
  const [locked] = await column(client, `SELECT pg_try_advisory_xact_lock(${LOCK_SPACE}, ${RESTORE_LOCK})::text`);
  if (locked !== 'true') throw new Error('another restore is using it, or two services share it');
  const saved = manifest.databases.find((database) => database.name === name);
  const contents = await contentsOf(client);
  if (contents.length === 0) return saved ? [{ name, client, saved }] : [];
  // A service that is newer than the backup must start afresh too, or it would remember what the others do not.
  if (!system.services.includes(name)) return [];
  throw new Error(
    `it is not empty (it has ${contents.join(', ')}). Restore into new databases, before the services first start`,
  );
}

/** Events from after the backup would reach services that have never heard of their sagas. */
async function assertNoEvents(system: System, { databases }: Manifest): Promise<void> {
  const standings = await standingsOf(system, databases);
  const used = new Set(standings.filter(({ end }) => end > 0).map(({ topic }) => (system.kafka?.prefix ?? '') + topic));
  if (used.size === 0) return;
  throw new Error(`Kafka has had events in ${[...used].join(', ')}. Delete those topics, or use a new "kafka.prefix".`);
}

async function load({ client, saved }: Target, folder: string): Promise<void> {
  // A function that a check or a generated column calls may rely on the usual search path.
  await client.query('SET LOCAL search_path TO DEFAULT');
  await buildSchema(client, saved.schema, async () => {
    for (const table of saved.tables) {
      const rows = await loadRows(client, table, join(folder, table.file));
      if (rows !== table.rows) throw new Error(`${table.name} got ${rows} rows and should have ${table.rows}`);
    }
  });
  if (saved.service) {
    // A job that was running did not crash. A task that is due may have run since the backup, so it is a repeat.
    await client.query(`
      UPDATE quadrille.jobs SET state = 'waiting', due_at = quadrille.now() WHERE state = 'running';
      UPDATE quadrille.jobs SET started = true WHERE kind = 'task' AND due_at <= quadrille.now()`);
  }
  if (saved.tables.length > 0) await client.query(`ANALYZE ${saved.tables.map(({ name }) => name).join(', ')}`);
}
