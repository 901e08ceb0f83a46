import type { Settings } from '../../model/settings.js';
import type { Backlog } from '../../ports/outbox-store.js';
import { counted } from '../../util/wording.js';

/** What a service can tell about its relay, wherever that runs, from the outbox alone. */
export function outboxWarnings({ paused, refusedKeys, age }: Backlog, { relay, takeoverAfter }: Settings): string[] {
  if (relay === 'debezium') return [];
  if (paused) return ['Publishing is paused.'];
  if (refusedKeys > 0) {
    return [`Kafka refuses the events of ${counted(refusedKeys, 'key')}. "quadrille refusals list" shows them.`];
  }
  return age > 3 * takeoverAfter
    ? [`An event has been in the outbox for ${Math.round(age / 1000)} s. Is a relay running?`]
    : [];
}
