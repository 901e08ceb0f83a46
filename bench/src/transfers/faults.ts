import type { Kind } from '../chaos/plan.js';
import { replicasOf } from '../mixed/system.js';
import { SIDES } from './transfer.js';

const REPLICAS = SIDES.flatMap(replicasOf);
const TO_PEER = REPLICAS.map((replica) => `${replica}>peer`);
const TO_DATABASE = REPLICAS.map((replica) => `${replica}>database`);
const ROUTES = [...TO_PEER, ...TO_DATABASE];

const BRIEF = [500, 3000] as const;
/** On either side of a transaction's time-out, which is 5 s. */
const EITHER = [1000, 9000] as const;

/** Every replica is an initiator and a participant at once. */
export const KINDS: Record<string, Kind> = {
  'kill -9 a replica': { harm: 'kill', targets: REPLICAS, lasts: BRIEF, share: 5 },
  'freeze a replica': { harm: 'freeze', targets: REPLICAS, lasts: EITHER, share: 4 },
  'crash Postgres': { harm: 'kill', targets: ['postgres'], lasts: BRIEF, share: 1 },
  'crash MySQL': { harm: 'kill', targets: ['mysql'], lasts: BRIEF, share: 1 },
  'freeze MySQL': { harm: 'freeze', targets: ['mysql'], lasts: EITHER, share: 1 },
  'cut the calls of a replica': { harm: 'cut', targets: TO_PEER, lasts: EITHER, share: 3 },
  'cut a replica off from its database': { harm: 'cut', targets: TO_DATABASE, lasts: EITHER, share: 2 },
  'hold calls back, and deliver them late': { harm: 'stall', targets: TO_PEER, lasts: EITHER, share: 3 },
  'hold statements back, and deliver them late': { harm: 'stall', targets: TO_DATABASE, lasts: EITHER, share: 2 },
  'drop the answers': { harm: 'deaf', targets: ROUTES, lasts: BRIEF, share: 2 },
  'half-close connections': { harm: 'half-close', targets: ROUTES, lasts: EITHER, share: 1 },
};
