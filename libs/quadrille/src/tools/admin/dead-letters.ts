import { isUtf8 } from 'node:buffer';
import type { Bytes, DeadLetter, DeadLetterDetail } from '../../model/admin-records.js';
import type { Operator } from '../../model/repairs/records.js';
import { positive } from '../../model/settings.js';
import type { DeadLetterQuery } from '../../ports/admin-store.js';
import type { NewRepair } from '../../ports/repair-store.js';
import type { HiddenFields } from '../history/hidden.js';
import { joinId, ofService, splitId } from './ids.js';
import { newRepair } from './operator.js';
import { decodedOf, Scrubber } from './payloads.js';
import { inDatabase, inDatabases, type ServiceDatabase, type System } from './system.js';

/** A dead letter has to match every field that is given. */
export interface DeadLetterFilter {
  readonly ids?: readonly string[];
  readonly service?: string;
  readonly sagaId?: string;
  readonly type?: string;
  /** Part of the error's message, in either case. */
  readonly error?: string;
  /** The `cause` of a `FailureGroup`. */
  readonly cause?: string;
}

/** The oldest `limit` of those that match, and how many match in all. */
export async function listDeadLetters(
  system: System,
  filter: DeadLetterFilter = {},
  limit = 100,
): Promise<{ items: DeadLetter[]; total: number }> {
  positive('limit', limit);
  const pages = await search(system, filter, async ({ service, store }, query) => {
    const { items, total } = await store.listDeadLetters(query, limit);
    return { items: items.map((letter) => ofService(service, letter)), total };
  });
  const oldest = pages.flatMap(({ items }) => items).sort((a, b) => a.failedAt.getTime() - b.failedAt.getTime());
  return { items: oldest.slice(0, limit), total: pages.reduce((sum, { total }) => sum + total, 0) };
}

/** The ids of all that match, however many. */
export async function findDeadLetterIds(system: System, filter: DeadLetterFilter): Promise<string[]> {
  const found = await search(system, filter, async ({ service, store }, query) =>
    (await store.findDeadLetterIds(query)).map((jobId) => joinId(service, jobId)),
  );
  return found.flat();
}

/** Undefined when it is no dead letter, or no longer one. `hidden` applies to its error and stack alone. */
export async function readDeadLetter(
  system: System,
  id: string,
  hidden?: HiddenFields,
): Promise<DeadLetterDetail | undefined> {
  const [service, jobId] = parse(id);
  return inDatabase(system, service, async ({ store }) => {
    const letter = await store.readDeadLetter(jobId);
    if (!letter) return undefined;
    const scrub = await new Scrubber(system, store, hidden).of(letter);
    const decoded = await decodedOf(system, letter);
    return {
      ...ofService(service, letter),
      ...{ key: bytesOf(letter.key), payload: bytesOf(letter.payload) },
      ...{ error: scrub(letter.error), stack: letter.stack && scrub(letter.stack) },
      ...(decoded !== undefined && { decoded }),
    };
  });
}

/** Gives each a fresh set of attempts; what is held follows it, in order. Resolves to those that were still dead. */
export async function retryDeadLetters(system: System, ids: readonly string[], by?: Operator): Promise<string[]> {
  return releaseDeadLetters(system, ids, newRepair('retry', by));
}

/** Drops each for good, and lets what is held go on. Resolves to those that were still dead. */
export async function discardDeadLetters(system: System, ids: readonly string[], by?: Operator): Promise<string[]> {
  return releaseDeadLetters(system, ids, newRepair('discard', by));
}

/** Retries or discards them, as the repair's action says. */
export async function releaseDeadLetters(system: System, ids: readonly string[], repair: NewRepair): Promise<string[]> {
  const jobIds = byService(ids);
  const change = repair.action === 'retry' ? 'retryDeadLetters' : 'discardDeadLetters';
  // Fails on an unknown service or a database that is away, before anything has changed.
  await inDatabases(system, ({ store }) => store.assertReachable(), jobIds.keys());
  const released = await inDatabases(
    system,
    async ({ service, repairs }) =>
      (await repairs[change](jobIds.get(service) ?? [], repair)).map((id) => joinId(service, id)),
    jobIds.keys(),
  );
  return released.flat();
}

/** Asks each database that the filter allows, with the part of the filter that concerns it. */
async function search<T>(
  system: System,
  { ids, service: only, ...fields }: DeadLetterFilter,
  ask: (database: ServiceDatabase, query: DeadLetterQuery) => Promise<T>,
): Promise<T[]> {
  const jobIds = ids && byService(ids);
  return inDatabases(
    system,
    (database) => ask(database, { ...fields, ids: jobIds && (jobIds.get(database.service) ?? []) }),
    only === undefined ? jobIds?.keys() : [only],
  );
}

function byService(ids: readonly string[]): Map<string, string[]> {
  const grouped = Map.groupBy(ids.map(parse), ([service]) => service);
  return new Map([...grouped].map(([service, own]) => [service, own.map(([, jobId]) => jobId)]));
}

function parse(id: string): [service: string, jobId: string] {
  return splitId(id, /^\d{1,18}$/, 'order:12');
}

function bytesOf(bytes: Buffer | null): Bytes | null {
  if (!bytes) return null;
  const encoding = isUtf8(bytes) ? 'utf8' : 'base64';
  return { encoding, data: bytes.toString(encoding) };
}
