import { Dice } from '../traffic/dice.js';
import type { LinkFault } from './link.js';

export const SAGA_SERVICES = ['order', 'inventory', 'payment', 'merchant'];
export const REPLICATED = [...SAGA_SERVICES, 'relay'];
const REPLICAS = REPLICATED.flatMap((app) => [app, `${app}-2`]);
const BROKERS = ['kafka', 'kafka-2', 'kafka-3'];

/** `from>to`: one process's connections to a server, or the gateway's to one replica. */
export const ROUTES = [
  ...REPLICAS.flatMap((replica) => [`${replica}>postgres`, `${replica}>kafka`]),
  ...['order', 'order-2'].map((replica) => `gateway>${replica}`),
];

/** Half the default, so that more takeovers fit in a run. */
export const TAKEOVER_AFTER = 5000;

export type Harm = 'kill' | 'freeze' | LinkFault;

export interface Fault {
  readonly kind: string;
  readonly harm: Harm;
  readonly target: string;
  /** Milliseconds from the start of the run. */
  readonly at: number;
  readonly lasts: number;
}

export interface Kind {
  readonly harm: Harm;
  readonly targets: readonly string[];
  readonly lasts: readonly [number, number];
  /** How many of it are in each round. */
  readonly share: number;
}

const BRIEF = [500, 3000] as const;
/** Always long enough for others to take over, so the victim wakes to find its work gone. */
const LONG = [2.2 * TAKEOVER_AFTER, 3 * TAKEOVER_AFTER] as const;
const EITHER = [1000, 3 * TAKEOVER_AFTER] as const;
const SERVICES = REPLICAS.filter((name) => !name.startsWith('relay'));
const RELAYS = REPLICAS.filter((name) => name.startsWith('relay'));

const KINDS: Record<string, Kind> = {
  'kill -9 a service': { harm: 'kill', targets: SERVICES, lasts: BRIEF, share: 3 },
  'kill -9 a relay': { harm: 'kill', targets: RELAYS, lasts: BRIEF, share: 2 },
  'kill -9 a broker': { harm: 'kill', targets: BROKERS, lasts: BRIEF, share: 1 },
  'crash Postgres': { harm: 'kill', targets: ['postgres'], lasts: BRIEF, share: 1 },
  'freeze a service': { harm: 'freeze', targets: SERVICES, lasts: LONG, share: 2 },
  'freeze a relay': { harm: 'freeze', targets: RELAYS, lasts: LONG, share: 1 },
  'freeze a broker': { harm: 'freeze', targets: BROKERS, lasts: LONG, share: 1 },
  'cut connections': { harm: 'cut', targets: ROUTES, lasts: EITHER, share: 3 },
  'stall connections': { harm: 'stall', targets: ROUTES, lasts: EITHER, share: 3 },
  'half-close connections': { harm: 'half-close', targets: ROUTES, lasts: EITHER, share: 3 },
};

export const KIND_NAMES = Object.keys(KINDS);

/** Dealt once in every run, beside the planned faults. */
export const PROMOTION = 'promote the standby';

/** The share of the duration before which each does not begin. It also waits for the one before it. */
export const MILESTONES = { firstWave: 0.1, secondWave: 0.4, promotion: 0.7 };

/** Faults are dealt in shuffled rounds, each of which begins with one of every kind, so ten faults leave none out. */
export function planFaults(seed: number, count: number, duration: number, table = KINDS): Fault[] {
  const names = Object.keys(table);
  const dice = new Dice(`${seed}/faults`);
  const shuffled = (kinds: string[]): string[] =>
    Array.from({ length: kinds.length }, () => kinds.splice(dice.whole(0, kinds.length - 1), 1)[0]!);
  const kinds: string[] = [];
  while (kinds.length < count) {
    const more = names.flatMap((kind) => Array<string>(table[kind]!.share - 1).fill(kind));
    kinds.push(...shuffled([...names]), ...shuffled(more));
  }
  return kinds.slice(0, count).map((kind, number) => {
    const { harm, targets, lasts } = table[kind]!;
    const at = Math.round((dice.between(number + 0.75, number + 1) * duration) / count);
    return { kind, harm, target: dice.pick(targets), at, lasts: Math.round(dice.between(...lasts)) };
  });
}
