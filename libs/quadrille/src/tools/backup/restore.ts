import { join } from 'node:path';
import { DEFAULT_SCHEMA } from '../../model/names.js';
import { listed } from '../../util/wording.js';
import { withBroker } from '../admin/broker.js';
import { type Databases, kafkaOf, type System } from '../admin/system.js';
import { inEach, type OpenDatabase, withOpenDatabases } from './databases.js';
import { type BackupManifest, type BackupSummary, readVerified, type SavedDatabase, summaryOf } from './folder.js';

export interface RestoreOptions {
  /** Where the backup's other databases go. One that is not named here, or is not empty, is left as it is. */
  readonly otherDatabases?: Databases;
  readonly signal?: AbortSignal;
}

export interface RestoreResult extends BackupSummary {
  /** The other databases that were left as they are. */
  readonly skipped: readonly string[];
  /** What is not as it was, such as a constraint that some rows do not meet. */
  readonly warnings?: readonly string[];
}

type Target = OpenDatabase & { readonly saved: SavedDatabase };

/**
 * Fills empty databases from a backup, before the services first start on them. It refuses a damaged backup, a
 * database that is not empty and topics that hold events, and commits nothing until every database is loaded.
 */
export async function restore(system: System, folder: string, options: RestoreOptions = {}): Promise<RestoreResult> {
  const manifest = await readVerified(folder);
  const unplaced = manifest.databases.flatMap(servicesOf).filter(({ name }) => !system.services.includes(name));
  if (unplaced.length > 0) {
    throw new Error(`The backup holds ${unplaced.map(({ name }) => name).join(', ')}, with no database to go to.`);
  }

  const { restored, warnings } = await withOpenDatabases(system, options, async (databases) => {
    const targets = (await inEach(databases, (database) => claim(database, manifest))).flat();
    await assertNoEvents(system, manifest);
    const warnings = (await inEach(targets, (target) => load(target, folder))).flat();
    await inEach(targets, ({ connection }) => connection.commit()).catch((error: Error) => {
      throw new Error(`${error.message} Others may be restored: make them all anew, and restore again.`);
    });
    return { restored: targets.map(({ saved }) => saved), warnings };
  });
  const skipped = manifest.databases.filter((saved) => !restored.includes(saved)).map(({ name }) => name);
  return { ...summaryOf({ ...manifest, databases: restored }), skipped, ...(warnings.length > 0 && { warnings }) };
}

/** A backup by the first release lists no services: a service's database then has the one that it is named after. */
function servicesOf({ name, service, services }: SavedDatabase): NonNullable<SavedDatabase['services']> {
  return services ?? (service ? [{ name, schema: DEFAULT_SCHEMA, prefix: null }] : []);
}

/** Opens the transaction that will fill the database, if it is to be filled. */
async function claim(database: OpenDatabase, manifest: BackupManifest): Promise<Target[]> {
  const { connection, services } = database;
  const saved = savedFor(database, manifest);
  await connection.beginRestore();
  const contents = await connection.contents();
  if (contents.length === 0) return saved ? [{ ...database, saved }] : [];
  if (services.length === 0) return [];
  // Even a service that the backup lacks must start empty, or it would remember sagas that the others do not.
  throw new Error(
    `it is not empty (it has ${contents.join(', ')}). Restore into new databases, before the services first start`,
  );
}

/** A database is restored whole, so services share one afterwards if they did before, and each keeps its schema. */
function savedFor({ name, services }: OpenDatabase, { databases }: BackupManifest): SavedDatabase | undefined {
  const names = new Set([name, ...services.map((service) => service.name)]);
  const found = databases.filter((one) => names.has(one.name) || servicesOf(one).some((own) => names.has(own.name)));
  if (found.length > 1) {
    throw new Error(
      `two services share it, and the backup has a database each for ${listed(found.map((one) => one.name))}`,
    );
  }
  const before = found.flatMap(servicesOf);
  for (const { name, schema } of before) {
    const now = services.find((service) => service.name === name);
    if (!now) throw new Error(`${listed(before.map((one) => one.name))} shared one database, so give them one again`);
    if (now.schema !== schema)
      throw new Error(`${name} had the schema "${schema}", so give it that in the configuration`);
  }
  return found[0];
}

/** Events from after the backup would reach services that have never heard of their sagas. */
async function assertNoEvents(system: System, { databases }: BackupManifest): Promise<void> {
  const kafka = kafkaOf(system);
  const topics = databases.flatMap((saved) => saved.topics);
  const usedWith = async (prefix = ''): Promise<string> => {
    const used = await withBroker({ ...kafka, prefix }, (broker) => broker.usedTopics(topics));
    return used.map((topic) => prefix + topic).join(', ');
  };
  const used = await usedWith(kafka.prefix);
  if (used) throw new Error(`Kafka has had events in ${used}. Delete those topics, or use a new "kafka.prefix".`);

  // With no prefix in the configuration, the services may well start with the one that they had.
  const former = databases.flatMap(servicesOf).find(({ prefix }) => prefix)?.prefix;
  const usedBefore = kafka.prefix === undefined && former && (await usedWith(former));
  if (!usedBefore) return;
  throw new Error(
    `The configuration has no "kafka.prefix", the services had "${former}", and Kafka has had events in ${usedBefore}. ` +
      'Set it to the prefix that they will start with, or to "" for none.',
  );
}

/** Resolves to warnings. */
async function load({ connection, saved }: Target, folder: string): Promise<string[]> {
  const warnings = await connection.buildSchema(saved.schema, async () => {
    for (const table of saved.tables.filter(({ rows }) => rows > 0)) {
      const rows = await connection.loadRows(table, join(folder, table.file));
      if (rows !== table.rows) throw new Error(`${table.name} got ${rows} rows and should have ${table.rows}`);
    }
  });
  for (const { schema } of servicesOf(saved)) await connection.resetJobs(schema);
  return warnings.map((warning) => `In ${saved.name}, ${warning}`);
}
