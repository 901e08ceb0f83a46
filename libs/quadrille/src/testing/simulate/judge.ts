import type { SagaDefinition } from '../../model/events/saga.js';
import { describe } from '../../util/errors.js';
import type { Machine } from '../kit/machine.js';
import { RunningScene } from '../kit/running-scene.js';
import type { Scene } from '../kit/scene.js';
import { isDead, jobsIn, type Problem, type State } from '../kit/state.js';
import type { Invariant } from '../kit/system.js';
import { type Answers, RememberingScene } from './remembering-scene.js';
import type { StateSpace } from './state-space.js';

/** Once so many endings have been judged with no other way into a database than `scene.query`, its answers are reused. */
const TRIAL = 20;

interface Verdict {
  readonly problems: Problem[];
  /** The names in `sometimes` that hold. */
  readonly seen: string[];
}

/** Says what is wrong with the states in which schedules end. */
export class Judge {
  /** The different ones that it has been asked about. */
  readonly endings = new Set<string>();
  private readonly verdicts = new Map<string, Problem[]>();
  private readonly unseen: Map<string, Invariant>;
  private readonly answers: Answers = new Map();
  private trialsLeft: number;

  constructor(private readonly space: StateSpace) {
    this.unseen = new Map(Object.entries(space.setting.scenario.sometimes ?? {}));
    this.trialsLeft = space.machine.options.cache ? TRIAL : Infinity;
  }

  async problems(state: State): Promise<Problem[]> {
    const problems = this.verdicts.get(this.space.identityOf(state)) ?? (await this.examine(state));
    const identity = this.space.identityOf(state);
    this.verdicts.set(identity, problems);
    this.endings.add(identity);
    return problems;
  }

  /** Once exploring is over: what the scenario was meant to reach and never did. */
  unreached(): Problem[] {
    const actions = [...this.space.actors.refusals].flatMap(([name, detail]) =>
      detail === null ? [] : { name: `"${name}" was refused every time`, detail },
    );
    return [...actions, ...[...this.unseen.keys()].map((name) => ({ name: `Never true: ${name}` }))];
  }

  private async examine(state: State): Promise<Problem[]> {
    const { machine } = this.space;
    if (state.broken) return [state.broken];
    const stuck = await machine.stuck(state);
    if (stuck.length > 0) return stuck;

    let verdict = this.trialsLeft <= 0 ? await this.hear(state, false) : undefined;
    if (!verdict || verdict.problems.length > 0 || this.trialsLeft > 0) verdict = await this.hear(state, true);
    for (const name of verdict.seen) this.unseen.delete(name);
    return [...verdict.problems, ...unended(machine, state)];
  }

  /** Unless `inFull`, a database is put back only when it is asked something new. */
  private async hear(state: State, inFull: boolean): Promise<Verdict> {
    const { machine, setting } = this.space;
    const { running } = machine;
    const remembering = new RememberingScene(running, state, this.answers);
    await machine.load(state, inFull ? undefined : remembering.fakes);
    running.takeNotes();
    for (const database of running.databases) database.touched = false;
    const scene = this.trialsLeft === Infinity ? new RunningScene(running, state) : remembering;

    const verdict: Verdict = { problems: [], seen: [] };
    for (const always of [running.system.always, setting.scenario.always]) {
      for (const [name, invariant] of Object.entries(always ?? {})) {
        const breach = await this.test(invariant, scene);
        if (breach) verdict.problems.push({ name: `Not true: ${name}`, ...breach });
      }
    }
    for (const [name, invariant] of this.unseen) if (!(await this.test(invariant, scene))) verdict.seen.push(name);
    this.space.noteRead(state, running.takeNotes().readEvents);
    const hasStrayed = remembering.hasStrayed || running.databases.some(({ touched }) => touched);
    this.trialsLeft = hasStrayed ? Infinity : this.trialsLeft - 1;
    return verdict;
  }

  private async test(invariant: Invariant, scene: Scene): Promise<Omit<Problem, 'name'> | undefined> {
    try {
      return (await invariant(scene, this.space.setting.given)) === false ? {} : undefined;
    } catch (cause) {
      return { detail: describe(cause), cause };
    }
  }
}

export function sagasOf({ running, options }: Machine): SagaDefinition[] {
  const services = [...running.services, ...(options.updates ?? [])];
  const sagas = services.flatMap(({ participant }) => participant.options.settings.sagas);
  return [...new Map(sagas.map((saga) => [saga.name, saga])).values()];
}

/** A saga with a dead letter waits for an operator. Had the scenario not allowed that, it would have failed already. */
function unended(machine: Machine, state: State): Problem[] {
  const { events } = state;
  const waiting = jobsIn(state).flatMap(({ job }) => (isDead(job) ? job.sagaId : []));
  return sagasOf(machine).flatMap(({ name, startsWith, endsWith }) => {
    const endings = endsWith.map(({ type }) => type);
    const ended = new Set(events.filter(({ type }) => endings.includes(type)).map(({ message }) => message.key));
    return events
      .filter(({ type, message: { key } }) => type === startsWith.type && !ended.has(key) && !waiting.includes(key))
      .map(({ message }) => ({
        name: `A ${name} saga never ends`,
        detail: `Nothing more can happen, and ${message.key} has had no ${endings.join(' or ')}.`,
      }));
  });
}
