import { otherScripts } from '../kit/choices.js';
import * as deliveryMoves from '../kit/delivery-moves.js';
import * as jobMoves from '../kit/job-moves.js';
import type { Machine, Transition } from '../kit/machine.js';
import { isBound, type Move } from '../kit/move.js';
import { type Delivery, isDead, jobsIn, keyOf, orderOf, type State } from '../kit/state.js';
import type { Service } from '../kit/service.js';
import type { Update } from '../kit/update.js';
import { Actors } from './actors.js';
import { Overlaps, partiesOf } from './overlaps.js';
import { rollout } from './rollout.js';
import type { Scenario } from './scenario.js';

/** A scenario whose scene is set. */
export interface Setting {
  readonly scenario: Scenario;
  readonly given: unknown;
  readonly start: State;
  readonly faults: number;
  readonly updates: readonly Update[];
  /** Whether to skip what cannot make a difference. */
  readonly reduces: boolean;
}

/** Everything that can happen in a scenario: its states, and the moves between them. */
export class StateSpace {
  readonly actors: Actors;
  readonly overlaps: Overlaps = new Overlaps(this);
  /** The types whose order an invariant or action has been able to see. */
  readonly ordered: string[] = [];
  /** Told of every move that is made, even one that changes nothing. */
  observer?: (transition: Transition) => void;
  /** By reader, the ids of the repeats that its inbox has turned away, as it will in every state. */
  private readonly turnedAway = new Map<string, Set<string>>();
  private readonly tracelessCrashes = new Map<string, boolean>();
  /** Most moves are these, which are the same in every state. */
  private readonly deliveries = new WeakMap<Delivery, Map<Service, Record<'deliver' | 'crash' | 'again', Move>>>();

  constructor(
    readonly machine: Machine,
    readonly setting: Setting,
  ) {
    this.actors = new Actors(machine.running, setting.scenario, setting.given);
  }

  /** In the order in which they would happen on a quiet day, and then the faults. `overlaps` has the rest. */
  moves(state: State): Move[] {
    if (state.broken) return [];
    const { ignoresEventTimes } = this.machine.running;
    const receipts = deliveryMoves.nextDeliveries(state);
    const jobs = jobMoves.waitingJobs(state);
    const attempts = (last: boolean): Move[] =>
      jobs
        .filter(
          (one) =>
            (!last || jobMoves.hasLastAttempt(one)) &&
            (one.job.kind !== 'task' || jobMoves.hasRoom(state, one.service, one.job)),
        )
        .map(({ service, job }) =>
          job.kind === 'task'
            ? jobMoves.call(state, service, job, { last, ignoresEventTimes })
            : jobMoves.run(state, service, job, { last }),
        );
    const timed = [...attempts(false), ...this.periods(state), ...attempts(true)];
    const ordinary = [
      ...deliveryMoves.publications(state, this.machine.network),
      ...state.calls.map((call) => jobMoves.record(state, call)),
      ...receipts.map((receipt) => this.movesFor(receipt).deliver),
      ...timed.filter(({ kind }) => kind === 'work'),
      ...this.actors.movesIn(state),
      ...this.rollouts(state).filter(({ service }) => !state.calls.some((call) => call.service === service)),
      ...timed.filter(({ kind }) => kind === 'deadline').sort((a, b) => a.at! - b.at!),
    ];
    if (state.faults >= this.setting.faults) return ordinary;
    const faults = [
      ...state.calls.map((call) => jobMoves.record(state, call, { crash: true })),
      ...receipts.flatMap((receipt) => (receipt.delivery.reader.subscription ? [] : this.movesFor(receipt).crash)),
      ...jobs.flatMap(({ service, job }) =>
        job.kind === 'step' ? jobMoves.crashWhileRunning(state, service, job) : [],
      ),
      ...repeatable(state)
        .filter(({ reader, event }) => !this.turnedAway.get(reader.name)?.has(event.id))
        .flatMap((delivery) =>
          deliveryMoves.receiptsOf(state, delivery).map((receipt) => this.movesFor(receipt).again),
        ),
    ];
    return [...ordinary, ...faults.filter(({ service }) => !service?.isStandIn)];
  }

  /** The next move of each actor, each piece of recurring work and each update, whether or not it can be made now. */
  scripted(state: State): Move[] {
    return [...this.actors.movesIn(state), ...this.periods(state), ...this.rollouts(state)];
  }

  /**
   * Makes a move in each way that it can go, or in the one that its script names. A way that changes nothing is left
   * out, as with a refused action or a harmless fault.
   */
  async steps(state: State, move: Move): Promise<Transition[]> {
    if (move.kind === 'overlap') return this.overlaps.steps(state, move);
    if (move.at !== undefined && (await this.isEarly(state, move))) return [];
    const isUndone = move.interrupts !== undefined && (await this.isUndone(state, move));
    return (await this.ways(state, isUndone ? { ...move, run: undefined } : move)).filter(
      ({ to }) => to !== state && keyOf(to) !== keyOf(state),
    );
  }

  /** The same, with nothing left out. */
  async ways(state: State, move: Move): Promise<Transition[]> {
    const transitions: Transition[] = [];
    const ways = [move];
    for (const way of ways) {
      const transition = this.conclude(await this.machine.apply(state, way));
      const { choices, readEvents } = transition.effect;
      if (!move.script) for (const script of otherScripts(way.script ?? [], choices)) ways.push({ ...move, script });
      this.noteRead(state, readEvents);
      this.observer?.(transition);
      transitions.push(transition);
    }
    return transitions;
  }

  /** Equal for states that no invariant or action has been able to tell apart. */
  identityOf(state: State): string {
    return keyOf(state) + orderOf(state, this.ordered);
  }

  /** Call with the types that were asked of `scene.events`. */
  noteRead({ events }: State, types: readonly string[]): void {
    for (const type of types) {
      if (!this.ordered.includes(type) && events.filter((event) => event.type === type).length > 1)
        this.ordered.push(type);
    }
  }

  /** Whether it is a deadline that the scenario holds back until nothing else can happen. */
  async isEarly(state: State, { at = state.now }: Move): Promise<boolean> {
    if (at <= state.now || this.setting.scenario.deadlines !== 'last') return false;
    for (const move of this.moves(state)) {
      if (isBound(move) && (move.at ?? state.now) < at && (await this.steps(state, move)).length > 0) return true;
    }
    return false;
  }

  /**
   * A crash takes back all that was done in its transaction, so it has to be run only if something else was done. Each
   * is still run once, for a handler that goes wrong the second time because of what it has kept in memory.
   */
  private async isUndone(state: State, crash: Move): Promise<boolean> {
    const { interrupts, service, name } = crash;
    if (!interrupts || !this.setting.reduces) return false;
    const isTraceless = async (move: Move): Promise<boolean> => {
      const effect = await this.machine.effectOf(state, move);
      return !jobMoves.outlivesRollback(state, service!, effect) && effect.choices.length === 0;
    };
    if (!(await isTraceless(interrupts))) return false;
    if (!this.tracelessCrashes.has(name)) this.tracelessCrashes.set(name, await isTraceless(crash));
    return this.tracelessCrashes.get(name)!;
  }

  /** Counts a fault, and notes a dead letter that the scenario allows. */
  private conclude(transition: Transition): Transition {
    const { from, move, effect } = transition;
    let { to } = transition;
    if (move.repeats && to === from && !move.repeats.reader.subscription && this.setting.reduces) {
      const { reader, event } = move.repeats;
      if (!this.machine.running.isUpdating(reader.service))
        this.turnedAway.set(reader.name, (this.turnedAway.get(reader.name) ?? new Set<string>()).add(event.id));
    }
    if (to === from) return transition;
    const failures = (move.overlaps ? partiesOf(move, effect) : [transition]).flatMap((one) => one.effect.thrown ?? []);
    if (failures.length > 0 && failures.every(({ handler = '' }) => this.machine.running.mayGiveUp.includes(handler))) {
      const before = deadLettersOf(from);
      to = { ...to, accepted: [...to.accepted, ...deadLettersOf(to).filter((one) => !before.includes(one))].sort() };
    }
    return { ...transition, to: move.kind === 'fault' ? { ...to, faults: to.faults + 1 } : to };
  }

  private movesFor(receipt: deliveryMoves.Receipt): Record<'deliver' | 'crash' | 'again', Move> {
    const { delivery, service } = receipt;
    if (!this.deliveries.has(delivery)) this.deliveries.set(delivery, new Map());
    const known = this.deliveries.get(delivery)!;
    if (!known.has(service)) {
      known.set(service, {
        deliver: deliveryMoves.deliver(receipt),
        crash: deliveryMoves.crashDuring(receipt),
        again: deliveryMoves.deliverAgain(receipt),
      });
    }
    return known.get(service)!;
  }

  private rollouts(state: State): Move[] {
    return this.setting.updates.flatMap((update) => rollout(state, update, this.machine.network) ?? []);
  }

  /** Recurring work never ends, so a schedule has only so many periods of each. */
  private periods(state: State): Move[] {
    const { start, scenario } = this.setting;
    if (scenario.periods === 0) return [];
    const countIn = ({ periods }: State, period: string): number => periods[period]?.count ?? 0;
    return jobMoves
      .periods(state)
      .filter(({ period }) => countIn(state, period) - countIn(start, period) < (scenario.periods ?? 1));
  }
}

/**
 * A subscription may be given any old event again. Steps are behind the inbox, which treats all repeats alike, so the
 * last event that each service's steps handled stands for the rest.
 */
function repeatable({ delivered }: State): Delivery[] {
  const last = new Map<string, Delivery>();
  for (const delivery of delivered) last.set(delivery.reader.name, delivery);
  return delivered.filter((delivery) => delivery.reader.subscription ?? last.get(delivery.reader.name) === delivery);
}

function deadLettersOf(state: State): string[] {
  return jobsIn(state).flatMap(({ service, job }) => (isDead(job) ? `${service.name} ${job.name}` : []));
}
