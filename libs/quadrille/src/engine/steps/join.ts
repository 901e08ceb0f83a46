import { MAX_KEY_BYTES } from '../../model/events/json.js';
import type { ReadEvent } from '../../model/events/read.js';
import { PermanentError } from '../../model/failures.js';
import type { Declared } from '../../model/handlers/declarations.js';
import type { Join } from '../../model/handlers/registry.js';
import { type JoinProgress, STATE, type StateRow, type StoredMessage, storedMessage } from '../../model/saga-state.js';
import type { StoreTransaction } from '../../ports/saga-store.js';
import { isStorable } from '../../util/text.js';
import { counted } from '../../util/wording.js';
import type { Runtime } from '../runtime.js';
import { readStored } from '../stored-events.js';

const MAX_JOIN_ITEMS = 10_000;

/** For each of a join's events in turn: the one that came, or in a counted join the list of those that did. */
export type Joined = (ReadEvent | ReadEvent[])[];

/**
 * Adds an event to a join, and gives all of its events if that completes it. Only the progress and the event's own part
 * are read until then, so the work for each event does not grow with the number of items.
 */
export async function arrive(
  runtime: Runtime,
  transaction: StoreTransaction,
  join: Join,
  event: ReadEvent,
): Promise<Joined | undefined> {
  const { step, saga } = join;
  const { type } = event.info;
  const isListed = listedIn(step);
  const key = keyOf(join, event);
  const part = partOf(step, event);

  const rows = await transaction.readState({ ...key, parts: ['', part] });
  const before = (rows.find((row) => row.part === '')?.value as JoinProgress | undefined) ?? startOf(step, isListed);
  // It has run, or has such an event already.
  if (before.got === null || rows.some((row) => row.part === part)) return undefined;

  const got = { ...before.got, [type]: (before.got[type] ?? 0) + 1 };
  if (got[type]! > MAX_JOIN_ITEMS) throw new PermanentError(`${step.handler} has over ${MAX_JOIN_ITEMS} items.`);
  const needed = { ...before.needed };
  if (step.count && !isListed(type)) {
    const count = countOf(step, event);
    for (const listed of Object.keys(needed).filter(isListed)) needed[listed] = count;
  }
  const surplus = Object.keys(needed).find((one) => got[one]! > (needed[one] ?? Infinity));
  if (surplus !== undefined) {
    throw new PermanentError(
      `${step.handler} counts ${counted(needed[surplus]!, 'item')}, and ${surplus} has come for ${got[surplus]}.`,
    );
  }
  const own = { ...key, saga, part, value: storedMessage(event.message) };
  if (Object.entries(needed).some(([one, count]) => count === null || got[one]! < count)) {
    await transaction.writeState({ put: [{ ...own, part: '', value: { got, needed } satisfies JoinProgress }, own] });
    return undefined;
  }

  const earlier = (await transaction.readState(key)).filter((row) => row.part !== '');
  await close(transaction, join, key);
  const others = await Promise.all(earlier.map(({ value }) => readStored(runtime, value as StoredMessage)));
  return joinedOf(step, [event, ...others]);
}

/** Completes a join anew, for the item that `event` is about. `events` are the saga's of its types, oldest first. */
export async function rejoin(
  transaction: StoreTransaction,
  join: Join,
  event: ReadEvent,
  events: readonly ReadEvent[],
): Promise<Joined> {
  const { step } = join;
  const key = keyOf(join, event);
  const parts = new Map<string, ReadEvent>();
  for (const one of [...events, event]) {
    if (keyOf(join, one).item !== key.item) continue;
    const part = partOf(step, one);
    if (!parts.has(part)) parts.set(part, one);
  }
  const joined = joinedOf(step, [...parts.values()]);
  const [first] = joined as [ReadEvent | undefined];
  const lacking = step.onAll.find((_, at) => {
    const part = joined[at];
    return Array.isArray(part) ? part.length !== countOf(step, first!) : part === undefined;
  });
  if (lacking) throw new Error(`${step.handler} does not have the ${lacking.type} that it needs.`);
  await close(transaction, join, key);
  return joined;
}

type Key = Pick<StateRow, 'sagaId' | 'name' | 'item'>;

function keyOf({ step, name }: Join, event: ReadEvent): Key {
  return { sagaId: event.sagaId, name: STATE.join(name), item: step.count ? '' : itemOf(step, event) };
}

/** The place that an event takes in a join. A second event for one place is ignored. */
function partOf(step: Declared<'join'>, event: ReadEvent): string {
  const { type } = event.info;
  return listedIn(step)(type) ? `${type} ${itemOf(step, event)}` : type;
}

/** Forgets the events of a join, and notes that it has run. */
function close(transaction: StoreTransaction, { saga }: Join, key: Key): Promise<void> {
  const value: JoinProgress = { got: null, needed: {} };
  return transaction.writeState({ remove: key, put: [{ ...key, saga, part: '', value }] });
}

/** Tells whether a join takes a list of the events of a type, and not just one. */
function listedIn({ count, onAll }: Declared<'join'>): (type: string) => boolean {
  return (type) => count !== undefined && type !== onAll[0]!.type;
}

function joinedOf(step: Declared<'join'>, events: readonly ReadEvent[]): Joined {
  return step.onAll.map(({ type }) => {
    const ofType = events.filter(({ info }) => info.type === type);
    return listedIn(step)(type) ? inOrderOfItem(step, ofType) : ofType[0]!;
  });
}

function startOf({ onAll }: Declared<'join'>, isListed: (type: string) => boolean): JoinProgress {
  return {
    got: Object.fromEntries(onAll.map(({ type }) => [type, 0])),
    needed: Object.fromEntries(onAll.map(({ type }) => [type, isListed(type) ? null : 1])),
  };
}

function itemOf(step: Declared<'join'>, event: ReadEvent): string {
  if (!step.per) return '';
  const item: unknown = step.per(event.data());
  if (Number.isFinite(item) || isStorable(item, MAX_KEY_BYTES)) return String(item);
  throw new Error(
    `"per" of ${step.handler} must give a number, or text of 1 to ${MAX_KEY_BYTES} bytes, for ${event.info.type}.`,
  );
}

function countOf(step: Declared<'join'>, event: ReadEvent): number {
  const count = step.count!(event.data());
  if (Number.isInteger(count) && count >= 0 && count <= MAX_JOIN_ITEMS) return count;
  throw new PermanentError(
    `"count" of ${step.handler} must give a whole number from 0 to ${MAX_JOIN_ITEMS}; got ${count}.`,
  );
}

/** So that the handler sees the same, whatever the order in which they came. */
function inOrderOfItem(step: Declared<'join'>, events: readonly ReadEvent[]): ReadEvent[] {
  return events
    .map((event) => ({ event, item: step.per!(event.data()) }))
    .sort((a, b) => Number(a.item > b.item) - Number(a.item < b.item))
    .map(({ event }) => event);
}
