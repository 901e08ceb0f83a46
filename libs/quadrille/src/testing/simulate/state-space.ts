import { describe } from '../../util/errors.js';
import { otherScripts } from '../kit/choices.js';
import type { Machine, Transition } from '../kit/machine.js';
import type { Move } from '../kit/move.js';
import * as moves from '../kit/moves.js';
import { RunningScene } from '../kit/running-scene.js';
import { type Delivery, keyOf, type State } from '../kit/state.js';
import { isClientError } from '../kit/system.js';
import type { Scenario } from './scenario.js';

/** A scenario whose scene is set. */
export interface Setting {
  readonly scenario: Scenario;
  readonly given: unknown;
  readonly start: State;
  readonly faults: number;
}

/** Everything that can happen in a scenario: its states, and the moves between them. */
export class StateSpace {
  /** For each action that has been tried, why it was last refused, or null once it has been taken. */
  readonly refusals = new Map<string, string | null>();

  constructor(
    readonly machine: Machine,
    readonly setting: Setting,
  ) {}

  /** In the order in which they would happen on a quiet day, and then the faults. */
  moves(state: State): Move[] {
    if (state.broken) return [];
    const deliveries = moves.nextDeliveries(state);
    const jobs = moves.waitingJobs(state, this.machine.running.services);
    const attempts = (last: boolean): Move[] =>
      jobs
        .filter(
          (one) =>
            (!last || moves.mayGiveUp(one)) && (one.job.kind !== 'task' || moves.hasRoom(state, one.service, one.job)),
        )
        .map(({ service, job }) => (job.kind === 'task' ? moves.call : moves.run)(state, service, job, { last }));
    const timed = [...attempts(false), ...this.periods(state), ...attempts(true)];
    const ordinary = [
      ...moves.publications(state, this.machine.network),
      ...state.calls.map((call) => moves.record(state, call)),
      ...deliveries.map(moves.deliver),
      ...timed.filter(({ kind }) => kind === 'work'),
      ...this.actions(state),
      ...timed.filter(({ kind }) => kind === 'deadline').sort((a, b) => a.at! - b.at!),
    ];
    if (state.faults >= this.setting.faults) return ordinary;
    const faults = [
      ...state.calls.map((call) => moves.record(state, call, { crash: true })),
      ...deliveries.filter(({ reader }) => !reader.subscription).map(moves.crashDuring),
      ...jobs.flatMap(({ service, job }) => (job.kind === 'step' ? moves.crashWhileRunning(state, service, job) : [])),
      ...repeatable(state).map(moves.deliverAgain),
    ];
    return [...ordinary, ...faults.filter(({ service }) => !service?.isStandIn)];
  }

  /**
   * Makes a move in each way that it can go, or in the one that its script names. A way that changes nothing is left
   * out, as with a refused action or a harmless fault.
   */
  async steps(state: State, move: Move): Promise<Transition[]> {
    const early = (move.at ?? state.now) > state.now && this.setting.scenario.deadlines === 'last';
    if (early && (await this.comesBefore(state, move.at ?? state.now))) return [];
    const transitions: Transition[] = [];
    const ways = [move];
    for (const way of ways) {
      const transition = await this.machine.apply(state, way);
      const { to, effect } = transition;
      if (!move.script)
        ways.push(...otherScripts(way.script ?? [], effect.choices).map((script) => ({ ...move, script })));
      if (keyOf(to) === keyOf(state)) continue;
      transitions.push(move.kind === 'fault' ? { ...transition, to: { ...to, faults: to.faults + 1 } } : transition);
    }
    return transitions;
  }

  private async comesBefore(state: State, time: number): Promise<boolean> {
    for (const move of this.moves(state)) {
      if (move.kind !== 'fault' && (move.at ?? state.now) < time && (await this.steps(state, move)).length > 0)
        return true;
    }
    return false;
  }

  /** Recurring work never ends, so a schedule has only so many periods of each. */
  private periods(state: State): Move[] {
    const { start, scenario } = this.setting;
    const countIn = ({ periods }: State, period: string): number => periods[period]?.count ?? 0;
    return moves
      .periods(state, this.machine.running.services)
      .filter(({ period }) => countIn(state, period) - countIn(start, period) < (scenario.periods ?? 1));
  }

  private actions(state: State): Move[] {
    const { running } = this.machine;
    const { scenario, given } = this.setting;
    const { isRefusal = isClientError } = running.system;
    return Object.entries(scenario.actors ?? {}).flatMap(([who, script]): Move | [] => {
      const taken = state.acted[who] ?? 0;
      const [what, action] = Object.entries(script)[taken] ?? [];
      if (!action) return [];
      const name = `${who} ${what}`;
      return {
        kind: 'action',
        name,
        who,
        mayThrow: true,
        run: async () => void (await action(new RunningScene(running, state), given)),
        after: (next, { thrown }): State => {
          if (!thrown) {
            this.refusals.set(name, null);
            return { ...next, acted: { ...next.acted, [who]: taken + 1 } };
          }
          const detail = describe(thrown.error);
          if (this.refusals.get(name) !== null) this.refusals.set(name, detail);
          if (next.broken || isRefusal(thrown.error)) return next;
          return { ...next, broken: { name: `"${name}" threw`, detail, cause: thrown.error } };
        },
        tell: () => what ?? '',
      };
    });
  }
}

/**
 * A subscription may be given any old event again. Steps are behind the inbox, which treats all repeats alike, so the
 * last event that each service's steps handled stands for the rest.
 */
function repeatable({ delivered }: State): Delivery[] {
  const last = new Map(delivered.map((delivery) => [delivery.reader, delivery]));
  return delivered.filter((delivery) => delivery.reader.subscription ?? last.get(delivery.reader) === delivery);
}
