import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';

const FORMAT = 'quadrille-backup';
const VERSION = 1;
const MANIFEST = 'manifest.json';
const SUMS = 'SHA256SUMS';

const texts = v.array(v.string());
const header = v.object({ format: v.literal(FORMAT), version: v.number() });
const shape = v.object({
  takenAt: v.pipe(v.string(), v.isoTimestamp()),
  databases: v.array(
    v.object({
      name: v.string(),
      /** False for a database that was only copied along. */
      service: v.boolean(),
      /** The services that use it. The first release wrote none: then it is the one that it is named after. */
      services: v.optional(v.array(v.object({ name: v.string(), schema: v.string(), prefix: v.nullable(v.string()) }))),
      /** Those that its services read. */
      topics: texts,
      schema: v.object({ before: texts, after: texts }),
      tables: v.array(
        v.object({
          name: v.string(),
          columns: texts,
          file: v.pipe(v.string(), v.regex(/^\w[\w.-]*$/)),
          rows: v.number(),
        }),
      ),
    }),
  ),
});

export type BackupManifest = v.InferOutput<typeof shape>;
export type SavedDatabase = BackupManifest['databases'][number];

export interface BackupSummary {
  readonly takenAt: Date;
  readonly databases: readonly {
    readonly name: string;
    /** The other services whose data it holds. */
    readonly sharedWith?: readonly string[];
    readonly tables: number;
    readonly rows: number;
  }[];
}

/** Writes the manifest and then the checksums, so that a backup that was cut short is never taken for whole. */
export async function seal(folder: string, manifest: BackupManifest): Promise<void> {
  const write = (file: string, text: string): Promise<void> =>
    writeFile(join(folder, file), text, { flag: 'wx', mode: 0o600, flush: true });
  // Asked for the definition of an object that has been dropped since the snapshot, Postgres gives null.
  if (!v.is(shape, manifest)) throw new Error('A schema changed while it was being read. Try again.');
  await write(MANIFEST, `${JSON.stringify({ format: FORMAT, version: VERSION, ...manifest }, null, 2)}\n`);
  const lines: string[] = [];
  for (const file of [MANIFEST, ...filesOf(manifest)]) lines.push(`${await sha256(join(folder, file))}  ${file}\n`);
  await write(SUMS, lines.join(''));
  if (process.platform === 'win32') return;
  const entries = await open(folder);
  await entries.sync().finally(() => entries.close());
}

/** Reads every byte of a backup, and rejects unless it is whole. */
export async function verifyBackup(folder: string): Promise<BackupSummary> {
  return summaryOf(await readVerified(folder));
}

export async function readVerified(folder: string): Promise<BackupManifest> {
  if (!(await stat(folder).catch(() => undefined))?.isDirectory()) throw new Error(`There is no folder ${folder}.`);
  const damaged = (why: string): Error => new Error(`${folder} is not a whole backup: ${why}.`);
  const present = <T>(file: string, reading: Promise<T>): Promise<T> =>
    reading.catch((error: NodeJS.ErrnoException) => {
      throw error.code === 'ENOENT' ? damaged(`${file} is missing`) : error;
    });

  const lines = (await present(SUMS, readFile(join(folder, SUMS), 'utf8'))).matchAll(/([\da-f]{64}) [ *](\S+)/g);
  const sums = new Map([...lines].map(([, sum, file]) => [file, sum]));
  const check = async (file: string): Promise<void> => {
    const sum = await present(file, sha256(join(folder, file)));
    if (sum !== sums.get(file)) throw damaged(`${file} does not match its checksum in ${SUMS}`);
  };

  await check(MANIFEST);
  const json: unknown = await readFile(join(folder, MANIFEST), 'utf8')
    .then(JSON.parse)
    .catch(() => undefined);
  if (v.is(header, json) && json.version !== VERSION) {
    throw new Error(`${folder} is in version ${json.version} of the format, and this quadrille reads ${VERSION}.`);
  }
  if (!v.is(header, json) || !v.is(shape, json)) throw damaged(`${MANIFEST} does not describe one`);
  for (const file of filesOf(json)) await check(file);
  return json;
}

export function summaryOf({ takenAt, databases }: BackupManifest): BackupSummary {
  return {
    takenAt: new Date(takenAt),
    databases: databases.map(({ name, tables, services = [] }) => ({
      name,
      ...(services.length > 1 && { sharedWith: services.slice(1).map((service) => service.name) }),
      tables: tables.length,
      rows: tables.reduce((sum, { rows }) => sum + rows, 0),
    })),
  };
}

function filesOf({ databases }: BackupManifest): string[] {
  return databases.flatMap(({ tables }) => tables.map(({ file }) => file));
}

async function sha256(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return hash.digest('hex');
}
