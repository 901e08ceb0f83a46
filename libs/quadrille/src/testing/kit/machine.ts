import { describe } from '../../util/errors.js';
import { Chooser } from './choices.js';
import type { Effect, Move } from './move.js';
import { deliver, nextDeliveries } from './moves.js';
import { Network } from './network.js';
import { fingerprint, type Part } from './parts/part.js';
import type { Notes, RunningSystem } from './running-system.js';
import { eventsKeyOf, jobsOf, type Problem, type State } from './state.js';

export interface Transition {
  readonly from: State;
  readonly move: Move;
  readonly effect: Effect;
  readonly to: State;
}

/** What a run could see. */
interface Footprint {
  readonly parts: readonly Part[];
  readonly events?: boolean;
}

const NOTHING: Effect = { id: '', ran: [], snapshots: [], sent: [], choices: [] };

/**
 * Makes moves, from any state: it puts the parts back as they were, runs the real code, and saves them again.
 *
 * A handler sees only its input, the clock, its own database and its fakes. So with `cache` it is run once for each
 * combination of those, however many schedules lead there, and nearly all of an exploration takes place in memory.
 */
export class Machine {
  readonly network: Network;
  /** How many moves were run rather than remembered. */
  executions = 0;
  private readonly effects = new Map<string, Effect>();
  private readonly footprints = new Map<string, Footprint[]>();

  constructor(
    readonly running: RunningSystem,
    private readonly options: { readonly cache: boolean; readonly slowRelays: boolean },
  ) {
    this.network = new Network(running.services);
  }

  async apply(from: State, move: Move): Promise<Transition> {
    const timed = { ...from, now: move.at ?? from.now };
    const effect = move.run ? (this.recall(timed, move) ?? (await this.execute(timed, move))) : NOTHING;
    const to = this.absorb(timed, effect);
    return { from, move, effect, to: move.after?.(to, effect) ?? to };
  }

  /** Takes in whatever has been done to the parts, or published, since they were last loaded. */
  async capture(state: State, cause: string): Promise<State> {
    return this.absorb(state, await this.save(this.running.parts, cause, this.running.takeNotes()));
  }

  async load({ snapshots, now }: State, parts: readonly Part[] = this.running.parts): Promise<void> {
    await Promise.all(parts.map((part) => part.load(snapshots.get(part)!, now)));
  }

  /** In a state where no work makes a difference: the events that can never be handled. */
  async stuck(state: State): Promise<Problem[]> {
    const problems: Problem[] = this.running.services.flatMap((service) =>
      jobsOf(state, service).flatMap(({ state: fate, type, error, dueAt }) => {
        const what = fate === 'dead' ? `keeps ${type} as a dead letter` : `fails to handle ${type} on every attempt`;
        return error === null || dueAt > state.now ? [] : { name: `${service.name} ${what}`, detail: error };
      }),
    );
    for (const delivery of nextDeliveries(state)) {
      const cause = (await this.apply(state, deliver(delivery))).effect.thrown?.error;
      const name = `${delivery.reader.name} fails to handle ${delivery.event.type} on every attempt`;
      problems.push({ name, detail: describe(cause), cause });
    }
    return problems;
  }

  private absorb(state: State, { snapshots, sent, escape }: Effect): State {
    const broken = escape
      ? { name: 'A write escaped its transaction', detail: escape.message, cause: escape }
      : state.broken;
    const next = { ...state, broken, snapshots: new Map([...state.snapshots, ...snapshots]) };
    return this.network.send(next, sent, !this.options.slowRelays);
  }

  private recall(state: State, move: Move): Effect | undefined {
    for (const footprint of move.service ? [move.service] : (this.footprints.get(move.name) ?? [])) {
      const effect = this.effects.get(situationOf(state, move, footprint));
      if (effect) return effect;
    }
    return undefined;
  }

  private async execute(state: State, move: Move): Promise<Effect> {
    const { running } = this;
    this.executions++;
    await this.load(state, move.service?.parts);
    for (const { database } of running.services) database.touched = false;
    running.takeNotes();
    const chooser = (running.chooser = new Chooser(move.script));
    const result = await move.run?.().catch((error: unknown) => {
      if (!move.mayThrow) throw error;
      running.notes.thrown = { error };
    });

    running.chooser = new Chooser();
    const notes = running.takeNotes();
    const idle = new Set<Part>(running.services.map(({ database }) => database).filter(({ touched }) => !touched));
    const footprint = move.service ?? {
      parts: running.parts.filter((part) => !idle.has(part)),
      events: notes.readEvents,
    };
    const situation = situationOf(state, move, footprint);
    const saved = await this.save(footprint.parts, move.cause ?? move.name, notes);
    const effect = { ...saved, id: fingerprint(situation), choices: chooser.made, result };
    if (this.options.cache) this.remember(move, footprint, situation, effect);
    return effect;
  }

  private remember({ name, service }: Move, footprint: Footprint, situation: string, effect: Effect): void {
    this.effects.set(situation, effect);
    if (service) return;
    const known = this.footprints.get(name) ?? [];
    const same = ({ parts, events }: Footprint): boolean =>
      events === footprint.events &&
      parts.length === footprint.parts.length &&
      parts.every((part, at) => part === footprint.parts[at]);
    if (!known.some(same)) this.footprints.set(name, [...known, footprint]);
  }

  private async save(parts: readonly Part[], cause: string, notes: Notes): Promise<Effect> {
    const saved = await Promise.all(parts.map(async (part) => ({ part, ...(await part.save(cause)) })));
    return {
      ...notes,
      id: '',
      choices: [],
      snapshots: saved.map(({ part, snapshot }) => [part, snapshot] as const),
      sent: [...saved.flatMap(({ sent = [] }) => sent), ...notes.published],
    };
  }
}

function situationOf(state: State, { name, input = '', script = [] }: Move, { parts, events }: Footprint): string {
  const seen = Array.from(state.snapshots, ([part, { id }]) => (parts.includes(part) ? id : ''));
  return `${name} ${input} ${script.join()} ${state.now} ${seen.join()} ${events ? eventsKeyOf(state) : ''}`;
}
