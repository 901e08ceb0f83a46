import type { OutgoingMessage } from '../../model/messages.js';
import type { Choice } from './choices.js';
import type { Item, Notes } from './notes.js';
import type { Part, PartState } from './parts/part.js';
import type { Service } from './service.js';
import type { Delivery, State } from './state.js';
import type { Trace } from './trace.js';

/** One thing that can happen next. */
export interface Move {
  /** Work and deadlines are bound to happen sooner or later, and so are actions if they can. The others need not. */
  readonly kind: 'work' | 'action' | 'deadline' | 'fault' | 'overlap';
  /** The same in every state that offers it, in any process. */
  readonly name: string;
  /** Shared by the moves that run the same code. */
  readonly family: string;
  readonly who: string;
  /** Moves of one lane tend to be slow or quick together. */
  readonly lane?: string;
  /** The saga or other key that it is about. */
  readonly key?: string;
  /** Where it runs. An action may use any. */
  readonly service?: Service;
  /** All that `run` can see or change. Without them, that is found out by running it. */
  readonly parts?: readonly Part[];
  /** What `run` depends on besides its name, the clock and the parts that it uses. */
  readonly input?: string;
  /** What the ids of its events follow from. Default: its name. */
  readonly cause?: string;
  /** The time at which it happens. Default: now. */
  readonly at?: number;
  /** Which alternative to take at each choice that `run` comes to. Default: the first. */
  readonly script?: readonly number[];
  readonly run?: (notes: Notes) => Promise<unknown>;
  /** `run` calls user code directly. The runtime itself records what a step or task throws. */
  readonly mayThrow?: boolean;
  /** What it holds while its transactions run. Only a move that has this can overlap another. */
  readonly locks?: 'its saga' | 'unknown';
  /** For a crash: the move that it cuts short. */
  readonly interrupts?: Move;
  /** For a repeat: what comes again. */
  readonly repeats?: Delivery;
  /** For an overlap: the two moves. */
  readonly overlaps?: readonly [Move, Move];
  /** Its part in the next state, beyond what `run` did. */
  readonly after?: (state: State, effect: Effect) => State;
  /** `name` gives the words for an event. */
  readonly tell: (effect: Effect, name: (item: Item) => string) => string;
}

/** What running user code did. */
export interface Effect extends Readonly<Notes> {
  readonly id: string;
  /** Of every part that it could see. */
  readonly snapshots: readonly (readonly [Part, PartState])[];
  readonly sent: readonly OutgoingMessage[];
  readonly choices: readonly Choice[];
  readonly trace: Trace;
  readonly result?: unknown;
}

export function isBound({ kind }: Move): boolean {
  return kind !== 'fault' && kind !== 'overlap';
}

export function familyOf(service: string, type: string): string {
  return `${service} ${type}`;
}
