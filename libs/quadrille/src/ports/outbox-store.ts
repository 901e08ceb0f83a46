import type { NewEvent } from '../model/events/write.js';

/** An event in the outbox. */
export interface OutboxRow {
  /** Within a shard it rises in the order in which events were added, which need not be the order in which they committed. */
  readonly seq: string;
  readonly id: string;
  readonly topic: string;
  readonly key: string;
  readonly type: string;
  readonly payload: string;
  /** ISO 8601. */
  readonly time: string;
  readonly source: string;
  readonly causationId: string | null;
  readonly traceparent: string | null;
  readonly tracestate: string | null;
  readonly context: string | null;
  /** Null for JSON. The payload is JSON in any case, and the relay encodes it. */
  readonly contentType: string | null;
}

/** All of a row but what the store gives it. */
export type OutboxContent = Omit<OutboxRow, 'seq' | 'time'>;

export function outboxContentOf({ id, definition, key, json, origin }: NewEvent): OutboxContent {
  const { topic = '', type, contentType = null } = definition;
  const { source, causationId = null, traceparent = null, tracestate = null, context = null } = origin;
  return { id, topic, key, type, payload: json, source, causationId, traceparent, tracestate, context, contentType };
}

/** Where a store left off. It only saves work: without one, the store reads from the start. Nobody else looks inside. */
export type Cursor = object;

export interface PauseState {
  readonly paused: boolean;
  /** Changes with every pause, so that a relay which was idle throughout one still learns of it. */
  readonly mark: string;
}

/** The oldest event of a topic and key that the broker does not take. */
export interface RefusedRow {
  readonly row: OutboxRow;
  readonly error: string;
}

export interface Published {
  readonly sent: readonly OutboxRow[];
  readonly refused: readonly RefusedRow[];
}

/**
 * Called once for each batch, with its rows in order of `seq`. If it rejects, they all stay. It is called with no rows
 * too, even when no shard was to be had, which is how a relay learns of a pause.
 */
export type Publish = (rows: readonly OutboxRow[], pause: PauseState) => Promise<Published>;

export interface PublishedBatch extends Published {
  /** There is probably more. */
  readonly full: boolean;
}

export interface OutboxNews {
  /** For the next look. */
  readonly cursor: Cursor;
  /**
   * True for a first look, and if the outbox has an event that was committed since the last. False if it is empty. For
   * events that were there at the last look too, it may be either.
   */
  readonly emitted: boolean;
  readonly paused: boolean;
  /** Why some key is refused, if any is. */
  readonly refusal: string | null;
  /** The shards in which a refused key is due for another try. */
  readonly retries: readonly number[];
  /** How many shards there are, if the store chooses each event's itself. Otherwise they are those of `shardOf`. */
  readonly shards?: number;
}

export interface Backlog {
  readonly paused: boolean;
  readonly refusedKeys: number;
  /** Of the oldest event, in milliseconds. 0 if there is none. */
  readonly age: number;
}

/** What a relay needs of a store. */
export interface OutboxStore {
  /**
   * Publishes the oldest committed events of some shards, and only then removes those that were sent. One caller at a
   * time has a shard, and none during a pause. No committed event is passed over, however late it committed. A refused
   * key is set aside: until it is given back, only `retryRefused` publishes its events.
   *
   * `cursors` has the shards that this caller had. After a rejection, forget the cursors that were given.
   */
  withBatch(
    from: ReadonlyMap<number, Cursor | undefined>,
    publish: Publish,
  ): Promise<PublishedBatch & { readonly cursors: ReadonlyMap<number, Cursor> }>;

  /**
   * Tries again the refused keys of a shard whose time has come: a second after the first refusal, and then after waits
   * that grow to about a minute. It publishes their events in order of `seq`, also those that came after the refusal
   * and that `withBatch` has met. A key goes back to `withBatch` only when none of those is left. Resolves to undefined if the shard was not to be had.
   */
  retryRefused(shard: number, publish: Publish): Promise<PublishedBatch | undefined>;

  /** Cheap enough to call all the time. */
  look(last?: Cursor): Promise<OutboxNews>;

  backlog(): Promise<Backlog>;

  /** Tells relays in other processes of a commit. It may be lost, which costs them a poll. */
  notify(shards: Iterable<number>): void;
}
