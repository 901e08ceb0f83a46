import { describe } from '../../util/errors.js';
import { Chooser } from './choices.js';
import { deliver, nextDeliveries } from './delivery-moves.js';
import type { Effect, Move } from './move.js';
import { Network } from './network.js';
import { newNotes, type Notes } from './notes.js';
import { Database } from './parts/database.js';
import { fingerprint, type Part, type PartState } from './parts/part.js';
import { ServiceDatabase } from './parts/service-database.js';
import type { RunningSystem } from './running-system.js';
import type { Service } from './service.js';
import { isDead, jobsIn, orderOf, type Problem, type State } from './state.js';
import { NO_TRACE, Tracer } from './trace.js';

export interface Transition {
  readonly from: State;
  readonly move: Move;
  readonly effect: Effect;
  readonly to: State;
}

export interface MachineOptions {
  readonly cache: boolean;
  /** Whether relays may be late, and statements are traced. */
  readonly simulates: boolean;
  /** The new versions that may be deployed. */
  readonly updates?: readonly Service[];
}

/** What a run could see. */
interface Footprint {
  readonly parts: readonly Part[];
  /** The types of the events that it asked for. */
  readonly events?: readonly string[];
}

const NOTHING: Effect = { ...newNotes(), id: '', snapshots: [], sent: [], choices: [], trace: NO_TRACE };

/**
 * Makes moves, from any state: it puts the parts back as they were, runs the real code, and saves them again.
 *
 * A handler sees only its input, the clock, its own database and its fakes. So with `cache` it is run once for each
 * combination of those that it uses, however many schedules lead there, and nearly all of an exploration takes place in memory.
 */
export class Machine {
  readonly network: Network;
  /** How many moves were run rather than remembered. */
  executions = 0;
  private readonly effects = new Map<string, Effect>();
  private readonly draws = new Map<string, PartState>();
  private readonly footprints = new Map<string, Footprint[]>();

  constructor(
    readonly running: RunningSystem,
    readonly options: MachineOptions,
  ) {
    this.network = new Network([...running.services, ...(options.updates ?? [])], running.ignoresEventTimes);
  }

  /** Whether states were taken to be the same although the times of their events have turned out to matter. */
  get hasMissedEventTimes(): boolean {
    return this.running.ignoresEventTimes && this.running.readEventTime;
  }

  async apply(from: State, move: Move): Promise<Transition> {
    const effect = this.recall(from, move) ?? (await this.execute(from, move));
    const to = this.absorb(from, effect, move.at);
    return { from, move, effect, to: move.after?.(to, effect) ?? to };
  }

  /** What a move would do, without making the next state. */
  async effectOf(state: State, move: Move): Promise<Effect> {
    return this.recall(state, move) ?? this.execute(state, move);
  }

  /** Takes in whatever has been done to the parts, or published, since they were last loaded. */
  async capture(state: State, cause: string, parts = [...state.snapshots.keys()]): Promise<State> {
    return this.absorb(state, { ...NOTHING, ...(await this.save(parts, cause, this.running.takeNotes())) });
  }

  async load({ snapshots, now }: State, parts: readonly Part[] = [...snapshots.keys()]): Promise<void> {
    await Promise.all(parts.map((part) => part.load(snapshots.get(part)!, now)));
  }

  /** In a state where no work makes a difference: the events that can never be handled. */
  async stuck(state: State): Promise<Problem[]> {
    const problems: Problem[] = jobsIn(state).flatMap(({ service, job }) => {
      const { type, error, dueAt } = job;
      if (error === null || dueAt > state.now || state.accepted.includes(`${service.name} ${job.name}`)) return [];
      const what = isDead(job) ? `keeps ${type} as a dead letter` : `fails to handle ${type} on every attempt`;
      return { name: `${service.name} ${what}`, detail: error };
    });
    for (const handover of nextDeliveries(state)) {
      const { reader, event } = handover.delivery;
      const cause = (await this.effectOf(state, deliver(handover))).thrown?.error;
      problems.push({
        name: `${reader.name} fails to handle ${event.type} on every attempt`,
        detail: describe(cause),
        cause,
      });
    }
    return problems;
  }

  private absorb(state: State, effect: Effect, now = state.now): State {
    const { sent, escape } = effect;
    const isSame = effect.snapshots.every(([part, snapshot]) => state.snapshots.get(part)?.id === snapshot.id);
    if (isSame && !escape && sent.length === 0 && now === state.now && this.options.simulates) return state;

    const snapshots = new Map(state.snapshots);
    for (const [part, snapshot] of effect.snapshots) snapshots.set(part, snapshot);
    const broken = escape
      ? { name: 'A write escaped its transaction', detail: escape.message, cause: escape }
      : state.broken;
    return this.network.send({ ...state, now, broken, snapshots }, sent, !this.options.simulates);
  }

  private recall(state: State, move: Move): Effect | undefined {
    if (!move.run) return NOTHING;
    for (const footprint of this.footprints.get(move.name) ?? []) {
      const effect = this.effects.get(situationOf(state, move, footprint));
      if (effect) return effect;
    }
    return undefined;
  }

  private async execute(state: State, move: Move): Promise<Effect> {
    const { running } = this;
    this.executions++;
    await this.load({ ...state, now: move.at ?? state.now }, move.parts);
    for (const database of running.databases) database.touched = database.untapped = false;
    for (const service of state.serving) service.runBeside(state.serving);
    running.takeNotes();
    const [chooser, tracer] = [new Chooser(move.script), new Tracer()];
    [running.chooser, running.tap] = [chooser, this.options.simulates ? tracer.tap : undefined];
    const result = await running.perform(move).finally(() => {
      [running.chooser, running.tap] = [new Chooser(), undefined];
    });

    const notes = running.takeNotes();
    const footprint = footprintOf(state, move, notes);
    const trace = tracer.traceOf(
      footprint.parts.filter((part) => part instanceof Database),
      running.ignoresEventTimes,
    );
    const situation = situationOf(state, move, footprint);
    const saved = await this.save(footprint.parts, move.cause ?? move.name, notes);
    const snapshots = saved.snapshots.map(
      ([part, snapshot]) => [part, this.firstDraw(state, part, snapshot, tracer)] as const,
    );
    const effect = { ...saved, snapshots, id: fingerprint(situation), choices: chooser.made, trace, result };
    if (this.options.cache) this.remember(move, footprint, situation, effect);
    return effect;
  }

  /**
   * A fake database that is asked the same and answers the same can only differ in what it leaves to chance, such as a
   * `created_at`. It keeps what it drew the first time, so that the schedules which lead there meet again.
   */
  private firstDraw({ snapshots }: State, part: Part, snapshot: PartState, tracer: Tracer): PartState {
    if (!this.options.cache || !(part instanceof Database) || part instanceof ServiceDatabase || !part.isFullyTapped)
      return snapshot;
    const key = fingerprint(`${part.name} ${snapshots.get(part)?.id} ${tracer.seenIn(part)}`);
    if (!this.draws.has(key)) this.draws.set(key, snapshot);
    return this.draws.get(key)!;
  }

  private remember({ name }: Move, footprint: Footprint, situation: string, effect: Effect): void {
    this.effects.set(situation, effect);
    const known = this.footprints.get(name) ?? [];
    const same = ({ parts, events }: Footprint): boolean =>
      String(events) === String(footprint.events) &&
      parts.length === footprint.parts.length &&
      parts.every((part, at) => part === footprint.parts[at]);
    if (!known.some(same)) this.footprints.set(name, [...known, footprint]);
  }

  private async save(
    parts: readonly Part[],
    cause: string,
    notes: Notes,
  ): Promise<Notes & Pick<Effect, 'snapshots' | 'sent'>> {
    const saving = this.running.saving(cause, notes.causes);
    const saved = await Promise.all(parts.map(async (part) => ({ part, ...(await part.save(saving)) })));
    return {
      ...notes,
      snapshots: saved.map(({ part, snapshot }) => [part, snapshot] as const),
      sent: [...saved.flatMap(({ sent = [] }) => sent), ...notes.published],
    };
  }
}

/** Nothing tells whether a fake in memory was read. */
function footprintOf({ snapshots }: State, move: Move, { readEvents }: Notes): Footprint {
  const isUsed = (part: Part): boolean =>
    !(part instanceof Database) || part.mayHaveBeenUsed || part === move.service?.database;
  const parts = (move.parts ?? [...snapshots.keys()]).filter(isUsed);
  return { parts, events: [...new Set(readEvents)].sort() };
}

function situationOf(state: State, move: Move, { parts, events }: Footprint): string {
  let situation = `${move.name} ${move.input ?? ''} ${move.script?.join() ?? ''} ${move.at ?? state.now}`;
  for (const part of parts) situation += ` ${part.name} ${state.snapshots.get(part)?.id}`;
  // What a version does depends on which others are running.
  for (const { version, id, database } of state.serving) if (version && parts.includes(database)) situation += ` ${id}`;
  return events?.length ? `${situation} ${orderOf(state, events)}` : situation;
}
