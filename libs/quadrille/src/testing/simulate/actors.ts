import { describe } from '../../util/errors.js';
import type { Move } from '../kit/move.js';
import { RunningScene } from '../kit/running-scene.js';
import type { RunningSystem } from '../kit/running-system.js';
import type { State } from '../kit/state.js';
import { isClientError } from '../kit/system.js';
import type { Scenario } from './scenario.js';

/** The people in a scenario. */
export class Actors {
  /** For each action that has been tried, why it was last refused, or null once it has been taken. */
  readonly refusals = new Map<string, string | null>();

  constructor(
    private readonly running: RunningSystem,
    private readonly scenario: Scenario,
    private readonly given: unknown,
  ) {}

  /** Each actor's next action. */
  movesIn(state: State): Move[] {
    const { running, scenario, given } = this;
    const { isRefusal = isClientError } = running.system;
    return Object.entries(scenario.actors ?? {}).flatMap(([who, script]): Move | [] => {
      const taken = state.acted[who] ?? 0;
      const [what, action] = Object.entries(script)[taken] ?? [];
      if (!action) return [];
      const name = `${who} ${what}`;
      return {
        kind: 'action',
        name,
        family: name,
        who,
        mayThrow: true,
        locks: 'unknown',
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
