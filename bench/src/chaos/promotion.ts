import { now } from '../harness/measure.js';
import { SAGA_SERVICES } from './plan.js';
import { portOf, type PostgresPair } from './postgres-pair.js';
import type { WaitFor } from './waiting.js';

/** What was seen of the promotion while it happened. */
export interface Promotion {
  /** The ports of the old primary and the new. */
  readonly from: number;
  readonly to: number;
  /** When the address moved to the new one. */
  readonly movedAt: number;
  /** Connections that then stayed on the read-only server. */
  readonly stranded: number;
  /** For each connection on which it has refused a statement so far, how many. */
  readonly refusals: readonly number[];
}

/**
 * A failover whose address moves late, as a name in DNS does. By then the old primary is back as a standby, and the
 * services' pools have filled with connections to it. Nothing closes those but the services themselves.
 */
export async function promoteStandby(pair: PostgresPair, waitFor: WaitFor): Promise<Promotion> {
  const from = portOf(pair.primary);
  await pair.failOver();
  const arrived = new Set<string>();
  let stranded = 0;
  await waitFor('the services to connect to the read-only server', async () => {
    const clients = await pair.clientsOfStandby();
    for (const name of clients) arrived.add(name);
    stranded = clients.length;
    return stranded > 0 && pair.refusals.size > 0 && SAGA_SERVICES.every((service) => arrived.has(service));
  });
  pair.pointAddressAtPrimary();
  return {
    from,
    to: portOf(pair.primary),
    movedAt: now(),
    stranded,
    get refusals(): number[] {
      return [...pair.refusals.values()];
    },
  };
}
