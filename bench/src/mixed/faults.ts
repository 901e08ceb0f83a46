import type { Kind } from '../chaos/plan.js';
import { replicasOf } from './system.js';

const [ORDERS, CUSTOMERS] = [replicasOf('orders'), replicasOf('customers')];
const TO_MYSQL = CUSTOMERS.map((replica) => `${replica}>database`);

const BRIEF = [500, 3000] as const;
/** Longer than twice the default `takeoverAfter`, so that the victim wakes to find its work gone. */
const LONG = [22_000, 26_000] as const;
const EITHER = [1000, 15_000] as const;

/** Most are aimed at the side of MySQL. `npm run chaos` is for that of Postgres. */
export const KINDS: Record<string, Kind> = {
  'kill -9 a replica of customers': { harm: 'kill', targets: CUSTOMERS, lasts: BRIEF, share: 4 },
  'crash MySQL': { harm: 'kill', targets: ['mysql'], lasts: BRIEF, share: 3 },
  'freeze a replica of customers': { harm: 'freeze', targets: CUSTOMERS, lasts: LONG, share: 2 },
  'freeze MySQL': { harm: 'freeze', targets: ['mysql'], lasts: EITHER, share: 1 },
  'cut connections to MySQL': { harm: 'cut', targets: TO_MYSQL, lasts: EITHER, share: 2 },
  'stall connections to MySQL': { harm: 'stall', targets: TO_MYSQL, lasts: EITHER, share: 2 },
  'half-close connections to MySQL': { harm: 'half-close', targets: TO_MYSQL, lasts: EITHER, share: 2 },
  "drop MySQL's answers": { harm: 'deaf', targets: TO_MYSQL, lasts: BRIEF, share: 2 },
  'kill -9 a replica of orders': { harm: 'kill', targets: ORDERS, lasts: BRIEF, share: 1 },
  'crash Postgres': { harm: 'kill', targets: ['postgres'], lasts: BRIEF, share: 1 },
  'kill -9 the broker': { harm: 'kill', targets: ['kafka'], lasts: BRIEF, share: 1 },
};
