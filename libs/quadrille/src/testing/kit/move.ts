import type { OutgoingMessage } from '../../model/messages.js';
import type { Choice } from './choices.js';
import type { Part, PartState } from './parts/part.js';
import type { Notes } from './running-system.js';
import type { Service } from './service.js';
import type { State } from './state.js';

/** One thing that can happen next. */
export interface Move {
  /** Work and deadlines are bound to happen sooner or later, and so are actions if they can. A fault need not. */
  readonly kind: 'work' | 'action' | 'deadline' | 'fault';
  /** The same in every state that offers it, in any process. */
  readonly name: string;
  readonly who: string;
  /** Moves of one lane tend to be slow or quick together. */
  readonly lane?: string;
  /** The saga or other key that it is about. */
  readonly key?: string;
  /** Where it runs. An action may use any. */
  readonly service?: Service;
  /** What `run` depends on besides its name, the clock and the parts that it uses. */
  readonly input?: string;
  /** What the ids of its events follow from. Default: its name. */
  readonly cause?: string;
  /** The time at which it happens. Default: now. */
  readonly at?: number;
  /** Which alternative to take at each choice that `run` comes to. Default: the first. */
  readonly script?: readonly number[];
  readonly run?: () => Promise<unknown>;
  /** `run` calls user code directly. The runtime itself records what a step or task throws. */
  readonly mayThrow?: boolean;
  /** Its part in the next state, beyond what `run` did. */
  readonly after?: (state: State, effect: Effect) => State;
  readonly tell: (effect: Effect) => string;
}

/** What running user code did. */
export interface Effect extends Pick<Notes, 'ran' | 'thrown' | 'escape'> {
  readonly id: string;
  readonly snapshots: readonly (readonly [Part, PartState])[];
  readonly sent: readonly OutgoingMessage[];
  readonly choices: readonly Choice[];
  readonly result?: unknown;
}
