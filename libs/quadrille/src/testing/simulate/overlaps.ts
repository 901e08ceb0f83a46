import { otherScripts } from '../kit/choices.js';
import { Interleaver, type Interleaving } from '../kit/interleave.js';
import type { Machine, Transition } from '../kit/machine.js';
import type { Effect, Move } from '../kit/move.js';
import type { ServiceDatabase } from '../kit/parts/service-database.js';
import { keyOf, type State } from '../kit/state.js';
import type { Scenario } from './scenario.js';
import { areAlike, changesBetween, leftToChance, outcomeOf } from './tables.js';

type Pair = readonly [Move, Move];

/** What is needed of the state space. */
interface Space {
  readonly machine: Machine;
  readonly setting: { readonly scenario: Scenario };
  moves(state: State): Move[];
  ways(state: State, move: Move): Promise<Transition[]>;
  isEarly(state: State, move: Move): Promise<boolean>;
}

/** What running an overlap gives. */
export interface OverlapResult extends Interleaving {
  /** The places of A and B in the pair. */
  readonly order: readonly [number, number];
}

/**
 * Finds the moves that get in each other's way, and runs those at once.
 *
 * Two moves do if either of them reads or writes anything else after the other than before it. Both orders are explored
 * anyway, so that costs nothing to find out. An overlap that ends as one of those orders does is dropped, which for
 * correct code is nearly every one.
 */
export class Overlaps {
  /** The services in which two moves could not be held to an order. */
  readonly stalled = new Set<string>();
  /** By the effects that two moves have alone: the scripts of the overlaps that end as neither order does. */
  private readonly anomalies = new Map<string, (readonly number[])[]>();
  /** Columns that have been seen to differ between two runs of the same thing. */
  private readonly chance = new Set<string>();

  constructor(private readonly space: Space) {}

  /** A move for each pair that may be in one database at once. */
  among(moves: readonly Move[]): Move[] {
    if (this.space.setting.scenario.overlaps === false) return [];
    const able = moves.filter(({ locks, service }) => locks && !service?.isStandIn);
    const overlaps: Move[] = [];
    for (const [at, one] of able.entries()) {
      for (const other of able.slice(at + 1)) {
        if (one.service && other.service && one.service.database !== other.service.database) continue;
        if (one.locks === 'its saga' && other.locks === 'its saga' && one.key === other.key) continue;
        // Two versions cannot both have one delivery, nor one job.
        if (one.cause !== undefined && one.cause === other.cause) continue;
        overlaps.push(overlapOf(one.name < other.name ? [one, other] : [other, one]));
      }
    }
    return overlaps;
  }

  async steps(state: State, move: Move): Promise<Transition[]> {
    const { space } = this;
    const pair = move.overlaps!;
    for (const one of pair) if (await space.isEarly(state, one)) return [];
    const at = Math.max(...pair.map((one) => one.at ?? state.now));
    const timed = pair.map((one) => (at === (one.at ?? state.now) ? one : { ...one, at })) as unknown as Pair;
    const effects = [
      await space.machine.effectOf(state, timed[0]),
      await space.machine.effectOf(state, timed[1]),
    ] as const;
    const [one, other] = [effects[0].trace, effects[1].trace];
    const database = one.databases.find((part) => other.databases.includes(part));
    if (!database || this.stalled.has(database.name) || (one.lock !== undefined && one.lock === other.lock)) return [];
    if (state.serving.some((service) => service.database === database && service.isStandIn)) return [];

    const runnable = this.runnable({ ...move, at }, database, effects);
    const key = `${effects[0].id} ${effects[1].id}`;
    const scripts = move.script
      ? [move.script]
      : (this.anomalies.get(key) ?? (await this.findAnomalies(state, runnable, timed)));
    if (!move.script) this.anomalies.set(key, scripts);
    const transitions: Transition[] = [];
    for (const script of scripts) transitions.push(...(await space.ways(state, { ...runnable, script })));
    return transitions.filter(({ to }) => keyOf(to) !== keyOf(state));
  }

  private async findAnomalies(state: State, overlap: Move, [one, other]: Pair): Promise<(readonly number[])[]> {
    const orders = [await this.inTurn(state, one, other), await this.inTurn(state, other, one)] as const;
    if (this.isUnmoved(orders[0][0], orders[1][1]) && this.isUnmoved(orders[1][0], orders[0][1])) return [];

    const serial = orders.map(([first, second = first]) => outcomeOf(state, second.to));
    const ways: Transition[] = [];
    const scripts: number[][] = [[]];
    for (const script of scripts) {
      const [way] = (await this.space.ways(state, { ...overlap, script })) as [Transition];
      if ((way.effect.result as OverlapResult).isStalled) {
        this.stalled.add(overlap.who);
        return [];
      }
      ways.push(way);
      scripts.push(...otherScripts(script, way.effect.choices));
    }
    // The first way never stops, and so repeats the first order.
    const chance = leftToChance(outcomeOf(state, ways[0]!.to), serial[0]!);
    for (const column of chance) this.chance.add(column);
    return ways
      .filter(({ to }) => !serial.some((outcome) => areAlike(outcomeOf(state, to), outcome, chance)))
      .map(({ move }) => move.script ?? []);
  }

  /** The second is missing if the first leaves it nothing to do. */
  private async inTurn(state: State, one: Move, other: Move): Promise<[Transition, Transition | undefined]> {
    const [first] = (await this.space.ways(state, { ...one, script: [] })) as [Transition];
    const next = this.space.moves(first.to).find(({ name }) => name === other.name);
    return [first, next && (await this.space.ways(first.to, { ...next, script: [] }))[0]];
  }

  private isUnmoved(alone: Transition, later?: Transition): boolean {
    if (alone.effect.trace.answers !== later?.effect.trace.answers) return false;
    const [one, other] = [changesBetween(alone.from, alone.to), changesBetween(later.from, later.to)];
    return areAlike(one.removed, other.removed) && areAlike(one.added, other.added, this.chance);
  }

  private runnable(move: Move, database: ServiceDatabase, alone: readonly [Effect, Effect]): Move {
    const { running } = this.space.machine;
    const pair = move.overlaps!;
    return {
      ...move,
      parts: pair[0].parts && pair[1].parts && [...new Set([...pair[0].parts, ...pair[1].parts])],
      input: `${alone[0].id} ${alone[1].id}`,
      who: database.name,
      async run(): Promise<OverlapResult> {
        const order = running.chooser.choose(['', '']) === 0 ? ([0, 1] as const) : ([1, 0] as const);
        const interleaver = new Interleaver(running, database, [pair[order[0]], pair[order[1]]], alone[order[1]].trace);
        return { ...(await interleaver.run()), order };
      },
      after: (state, effect) =>
        partiesOf(move, effect).reduce((next, own) => own.move.after?.(next, own.effect) ?? next, state),
    };
  }
}

/** A and B, each with its own part of what was done. */
export function partiesOf({ overlaps }: Move, effect: Effect): { move: Move; effect: Effect }[] {
  const { order, notes } = effect.result as OverlapResult;
  return order.map((place, at) => ({ move: overlaps![place]!, effect: { ...effect, ...notes[at] } }));
}

function overlapOf(pair: Pair): Move {
  return {
    kind: 'overlap',
    name: `overlap ${pair[0].name} ${pair[1].name}`,
    family: pair[0].family,
    who: pair[0].who,
    overlaps: pair,
    tell: () => 'two transactions overlap',
  };
}
