import type { OpenJoin } from '../../model/admin-records.js';
import type { StoredJoin } from '../../ports/admin-store.js';
import { listed } from '../../util/wording.js';
import type { Choreography } from '../manifest/choreography.js';
import { undoneAs } from '../manifest/manifest.js';
import { HIDDEN } from './hidden.js';
import type { RecordedEvent } from './record.js';

/** `events` are the saga's, with their hidden fields blanked. */
export function openJoinOf(
  service: string,
  { name, item, progress: { got, needed } }: StoredJoin,
  { handlers }: Choreography,
  events: readonly RecordedEvent[],
): OpenJoin {
  const handler = handlers.find((one) => one.service === service && one.join && undoneAs(one) === name)?.name;
  const missing = Object.entries(needed)
    .map(([type, count]) => ({ type, got: got![type]!, count: count === null ? null : count - got![type]! }))
    .filter(({ count }) => count === null || count > 0);
  // An item may be the value of a hidden field.
  const isShown = !events.some(({ masked }) => masked) || events.some(({ payload }) => payload.includes(item));
  return { service, handler, ...(item !== '' && { item: isShown ? item : HIDDEN }), missing };
}

/** `trips TripSteps.legReady, for 2, is waiting for hotel.booked`. */
export function joinText({ service, handler = 'has a join that', item, missing }: OpenJoin): string {
  const events = missing.map(({ type, got, count }) =>
    count === null || got + count === 1 ? type : `${count} of ${got + count} ${type}`,
  );
  return `${service} ${handler}${item === undefined ? '' : `, for item ${item},`} is waiting for ${listed(events)}`;
}
