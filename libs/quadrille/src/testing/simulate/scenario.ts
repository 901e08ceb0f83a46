import type { TestingModuleBuilder } from '@nestjs/testing';
import type { Scene } from '../kit/scene.js';
import type { Invariant, ServiceKit } from '../kit/system.js';
import type { World } from '../kit/world.js';

/** A situation to explore. `Given` is whatever `given` returns, such as ids. Do not change it afterwards. */
export interface Scenario<Given = unknown> {
  readonly name: string;
  /** Sets the scene, once. Exploring starts with whatever this leaves unsettled. */
  given?(world: World): Given | Promise<Given>;
  /**
   * Who does what: `{ 'the customer': { 'cancels the order': (scene) => … } }`. Each actor takes its actions in order,
   * at every possible moment. One that is refused is tried again later.
   */
  readonly actors?: Readonly<Record<string, Readonly<Record<string, (scene: Scene, given: Given) => unknown>>>>;
  /** True at the end of every schedule, along with the system's own. */
  readonly always?: Readonly<Record<string, Invariant<Given>>>;
  /** True at the end of at least one schedule: proof that the scenario reaches what it is about. */
  readonly sometimes?: Readonly<Record<string, Invariant<Given>>>;
  /** Whether a deadline may pass at any moment (the default), or only when nothing else can happen. */
  readonly deadlines?: 'anytime' | 'last';
  /** How many times each piece of recurring work falls due. It comes as a deadline does. Default: 1. */
  readonly periods?: number;
  /** How many crashes and repeats that leave a trace one schedule may have. Default: 1. */
  readonly faults?: number;
  /**
   * Handlers that may run out of attempts, as `Class.method`. Each is also tried that way, and a dead letter that it
   * leaves is no failure, nor is the saga that then waits. Invariants still hold: see `scene.deadLetters`.
   */
  readonly mayGiveUp?: readonly string[];
  /**
   * The next version of a service, by its name in the system. It starts at any moment, on the same database, and the old
   * one stops at any moment after that.
   */
  readonly update?: Readonly<Record<string, (kit: ServiceKit) => TestingModuleBuilder | Promise<TestingModuleBuilder>>>;
  /** Whether transactions that touch the same rows also run at once, statement by statement. Default: true. */
  readonly overlaps?: boolean;
  /** Tries this many random schedules rather than all. Default: all, or 200 if there turn out to be too many. */
  readonly runs?: number;
}

export function defineScenario<Given = undefined>(scenario: Scenario<Given>): Scenario<Given> {
  const { name, deadlines = 'anytime', periods, faults, runs, mayGiveUp = [], update = {}, overlaps = true } = scenario;
  if (typeof name !== 'string' || name === '') throw new TypeError('A scenario needs a name.');
  if (!['anytime', 'last'].includes(deadlines)) {
    throw new TypeError(`The deadlines of "${name}" must be "anytime" or "last"; got ${JSON.stringify(deadlines)}.`);
  }
  if (!Array.isArray(mayGiveUp) || mayGiveUp.some((handler) => typeof handler !== 'string')) {
    throw new TypeError(`"mayGiveUp" of "${name}" must be a list of handlers, such as ['Payments.capture'].`);
  }
  if (typeof update !== 'object' || Object.values(update).some((definition) => typeof definition !== 'function')) {
    throw new TypeError(
      `The update of "${name}" must have a function for each service, as the system's "services" has.`,
    );
  }
  if (typeof overlaps !== 'boolean') throw new TypeError(`The overlaps of "${name}" must be true or false.`);
  assertCount(`The faults of "${name}"`, faults, 0);
  assertCount(`The periods of "${name}"`, periods, 0);
  assertCount(`The runs of "${name}"`, runs, 1);
  return Object.freeze({ ...scenario });
}

export function assertCount(what: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return;
  throw new TypeError(`${what} must be a whole number, ${least} or more; got ${String(value)}.`);
}
