// An event that follows a scheduled one names that as its cause, and a scheduled event is never published. So its id
// says which published event led to it. Unlike a new header, that passes through every relay, and Debezium, as it is.
import { crc32 } from 'node:zlib';
import type { ReadEvent } from './read.js';

const MARK_LENGTH = 8;

let made = 0;

/**
 * Turns a new version 7 UUID into the id of an event that the handler of `cause` schedules. A counter takes the three
 * digits after the version, as RFC 9562 allows, and makes up for the random digits that the mark replaces.
 */
export function scheduledId(id: string, { info, message }: ReadEvent): string {
  const mark = message.topic === null ? markIn(info.id) : markOf(info.id);
  const counter = (made++ % 0x1000).toString(16).padStart(3, '0');
  return id.slice(0, 15) + counter + id.slice(18, -MARK_LENGTH) + mark;
}

/** How the ids end of the scheduled events that this published one leads to. */
export function markOf(publishedId: string): string {
  return crc32(publishedId).toString(16).padStart(MARK_LENGTH, '0');
}

export function markIn(scheduledEventId: string): string {
  return scheduledEventId.slice(-MARK_LENGTH);
}
