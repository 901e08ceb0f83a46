import type { SagaDefinition } from '../../model/events/saga.js';
import { describe } from '../../util/errors.js';
import type { Machine } from '../kit/machine.js';
import { RunningScene } from '../kit/running-scene.js';
import { keyOf, type Problem, type State } from '../kit/state.js';
import type { Invariant } from '../kit/system.js';
import type { StateSpace } from './state-space.js';

/** Says what is wrong with the states in which schedules end. */
export class Judge {
  readonly verdicts = new Map<string, Problem[]>();
  private readonly unseen: Map<string, Invariant>;

  constructor(private readonly space: StateSpace) {
    this.unseen = new Map(Object.entries(space.setting.scenario.sometimes ?? {}));
  }

  async problems(state: State): Promise<Problem[]> {
    const problems = this.verdicts.get(keyOf(state)) ?? (await this.examine(state));
    this.verdicts.set(keyOf(state), problems);
    return problems;
  }

  /** Once exploring is over: what the scenario was meant to reach and never did. */
  unreached(): Problem[] {
    const actions = [...this.space.refusals].flatMap(([name, detail]) =>
      detail === null ? [] : { name: `"${name}" was refused every time`, detail },
    );
    return [...actions, ...[...this.unseen.keys()].map((name) => ({ name: `Never true: ${name}` }))];
  }

  private async examine(state: State): Promise<Problem[]> {
    const { machine, setting } = this.space;
    if (state.broken) return [state.broken];
    const stuck = await machine.stuck(state);
    if (stuck.length > 0) return stuck;

    await machine.load(state);
    const problems: Problem[] = [];
    for (const always of [machine.running.system.always, setting.scenario.always]) {
      for (const [name, invariant] of Object.entries(always ?? {})) {
        const breach = await this.test(invariant, state);
        if (breach) problems.push({ name: `Not true: ${name}`, ...breach });
      }
    }
    for (const [name, invariant] of this.unseen) if (!(await this.test(invariant, state))) this.unseen.delete(name);
    return [...problems, ...unended(machine, state)];
  }

  private async test(invariant: Invariant, state: State): Promise<Omit<Problem, 'name'> | undefined> {
    try {
      const holds = await invariant(new RunningScene(this.space.machine.running, state), this.space.setting.given);
      return holds === false ? {} : undefined;
    } catch (cause) {
      return { detail: describe(cause), cause };
    }
  }
}

export function sagasOf({ running }: Machine): SagaDefinition[] {
  const sagas = running.services.flatMap(({ participant }) => participant.options.settings.sagas);
  return [...new Map(sagas.map((saga) => [saga.name, saga])).values()];
}

function unended(machine: Machine, { events }: State): Problem[] {
  return sagasOf(machine).flatMap(({ name, startsWith, endsWith }) => {
    const endings = endsWith.map(({ type }) => type);
    const ended = new Set(events.filter(({ type }) => endings.includes(type)).map(({ message }) => message.key));
    return events
      .filter(({ type, message }) => type === startsWith.type && !ended.has(message.key))
      .map(({ message }) => ({
        name: `A ${name} saga never ends`,
        detail: `Nothing more can happen, and ${message.key} has had no ${endings.join(' or ')}.`,
      }));
  });
}
