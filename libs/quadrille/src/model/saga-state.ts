import type { Message } from './messages.js';

/** What a service remembers of a saga for a join, the undoing of a task, an outcome, recurring work or a flow. */
export interface StateRow {
  readonly sagaId: string;
  /** Whose it is: see `STATE`. */
  readonly name: string;
  /** These tell apart the rows of one name. Each is '' where it is not needed. */
  readonly item: string;
  readonly part: string;
  /** The row is pruned with the mark of this saga. */
  readonly saga: string;
  /** Anything that JSON can hold. */
  readonly value: unknown;
}

/** The rows of one name. `item` and `parts` each narrow that. */
export interface StateQuery extends Pick<StateRow, 'sagaId' | 'name'> {
  readonly item?: string;
  readonly parts?: readonly string[];
}

export interface StateChanges {
  /** Each replaces the row with its key. */
  readonly put?: readonly StateRow[];
  /** Each is dropped if a row has its key. */
  readonly add?: readonly StateRow[];
  /** These go first. */
  readonly remove?: StateQuery;
}

/** The names of rows, which are a stored format. */
export const STATE = {
  /** A `JoinProgress` for each item, and beside it a part with each event. */
  join: (name: string): string => `join ${name}`,
  /** For each run of a task that took effect, by its idempotency key. */
  effect: (type: string): string => `effect ${type}`,
  /** The event that has called for a task's undoing. */
  undo: (type: string): string => `undo ${type}`,
  outcome: (saga: string): string => `outcome ${saga}`,
  recurring: 'recurring',
  /** Where a flow stands, and beside it a part with each event that its later stages may need. */
  flow: (saga: string): string => `flow ${saga}`,
} as const;

/** How far a join has come, for one item or for the whole saga. */
export interface JoinProgress {
  /** By type, how many events have come. Null once the join has run. */
  readonly got: Readonly<Record<string, number>> | null;
  /** By type, how many are needed. Null for as long as the event that gives the count is missing. */
  readonly needed: Readonly<Record<string, number | null>>;
}

/** A message as JSON. It keeps the bytes that came, so a later release reads it with its own schemas and codecs. */
export interface StoredMessage extends Pick<Message, 'topic' | 'position' | 'headers'> {
  readonly key: string | null;
  readonly value: string | null;
}

/** The one header of a kept message whose payload an operator has erased. */
export const ERASED_HEADER = 'quadrille-erased';

export function storedMessage({ topic, position, headers, key, value }: Message): StoredMessage {
  return { topic, position, headers, key: key?.toString('base64') ?? null, value: value?.toString('base64') ?? null };
}

export function restoredMessage({ key, value, ...rest }: StoredMessage): Message {
  const bytesOf = (base64: string | null): Buffer | null => (base64 === null ? null : Buffer.from(base64, 'base64'));
  return { ...rest, key: bytesOf(key), value: bytesOf(value) };
}
