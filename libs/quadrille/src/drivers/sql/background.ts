import type { RelayMode } from '../../model/options.js';

/** Connections beside the application's: 3 for short statements, and one for each pass that a relay has under way. */
export function backgroundConnections(relay: RelayMode): number {
  return relay === 'embedded' ? 5 : 3;
}
