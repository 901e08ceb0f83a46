import { read, type ReadEvent } from '../model/events/read.js';
import { PermanentError } from '../model/failures.js';
import { ERASED_HEADER, restoredMessage, type StoredMessage } from '../model/saga-state.js';
import type { Runtime } from './runtime.js';

/** Reads an event out of a saga's state, with today's codecs and schemas. */
export async function readStored(
  { registry, decoder }: Pick<Runtime, 'registry' | 'decoder'>,
  stored: StoredMessage,
): Promise<ReadEvent> {
  if (ERASED_HEADER in stored.headers) throw erased();
  const event = read(await decoder.decode(restoredMessage(stored)), registry);
  if (event?.readable) return event;
  throw (
    event?.error ?? new Error(`${registry.service} no longer reads the event that it kept from ${stored.position}.`)
  );
}

export function erased(): Error {
  return new PermanentError('An operator has erased an event that this needs, so its work has to be done by hand.');
}
