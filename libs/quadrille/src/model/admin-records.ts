// What the operating tools tell of the services' stored work. All of these are public.
import type { JobKind } from './jobs.js';
import type { RelayMode } from './options.js';

/** A job that has used up its attempts, and waits for an operator. */
export interface DeadLetter {
  /** The service and a number: `order:12`. */
  readonly id: string;
  readonly service: string;
  readonly kind: JobKind;
  readonly sagaId: string;
  /** Null when the message was too damaged to tell. */
  readonly type: string | null;
  /** Null for a scheduled event. */
  readonly topic: string | null;
  readonly subscription: string | null;
  readonly attempts: number;
  readonly error: string;
  readonly failedAt: Date;
  /** How many later events of its topic and key are waiting for it. */
  readonly held: number;
}

/** Bytes as they came: as text where they are UTF-8. */
export interface Bytes {
  readonly encoding: 'utf8' | 'base64';
  readonly data: string;
}

export interface DeadLetterDetail extends DeadLetter {
  readonly stack: string | null;
  readonly position: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly key: Bytes | null;
  readonly payload: Bytes | null;
  /** The payload's JSON, if it came encoded and the tools have its codec. */
  readonly decoded?: string;
  /** The first 100 of those that are held, in the order in which they will run. */
  readonly behind: readonly { type: string | null; position: string; dead: boolean }[];
}

/** Jobs of one service and handler that failed in the same way. */
export interface FailureGroup {
  /** For `DeadLetterFilter.cause`. */
  readonly cause: string;
  readonly service: string;
  readonly kind: JobKind;
  readonly type: string | null;
  readonly subscription: string | null;
  /** The oldest one's. The others differ at most in ids, numbers, times and email addresses. */
  readonly error: string;
  readonly dead: number;
  readonly retrying: number;
  /** The events that wait behind these, each counted once. */
  readonly held: number;
  readonly firstFailedAt: Date;
  readonly lastFailedAt: Date;
}

/** An event that stays in its outbox because Kafka will not take it. */
export interface RefusedEvent {
  /** The service and the event's id: `order:0192…`. */
  readonly id: string;
  readonly service: string;
  readonly type: string;
  readonly topic: string;
  readonly key: string;
  readonly bytes: number;
  readonly error: string;
  readonly since: Date;
  /** How many later events of its topic and key are waiting for it. */
  readonly held: number;
}

/** An event that a service has stored, to handle later. */
export interface PendingJob {
  /** As a dead letter's: `order:12`. */
  readonly id: string;
  readonly service: string;
  readonly kind: JobKind;
  readonly state: 'waiting' | 'running' | 'held' | 'dead';
  readonly type: string | null;
  readonly subscription: string | null;
  /** Where its event is in Kafka. Null for a scheduled one. */
  readonly position: string | null;
  readonly eventId: string | null;
  readonly attempts: number;
  readonly error: string | null;
  readonly createdAt: Date;
  readonly dueAt: Date | null;
  /** The event of the step or task that it is to undo. */
  readonly undoes?: string;
  /** It is due, and waits its turn under its task's `concurrency` or `rate`. */
  readonly limited?: boolean;
}

/** A join that has had some of its events. */
export interface OpenJoin {
  readonly service: string;
  /** `Class.method`, unless the join is no longer declared. */
  readonly handler?: string;
  /** For a join that runs for each item. */
  readonly item?: string;
  /** Of each type, `got` have come and `count` more are needed: null until the event that gives the count has come. */
  readonly missing: readonly { readonly type: string; readonly got: number; readonly count: number | null }[];
}

/** An event that is still in its service's outbox. */
export interface UnpublishedEvent {
  readonly service: string;
  readonly type: string;
  readonly time: Date;
  /** Why Kafka will not take it. */
  readonly refusal: string | null;
}

/** Whether something runs, going by the heartbeats in a service's database. */
export interface Liveness {
  /** `failing` runs, or may, and has a problem. */
  readonly state: 'running' | 'failing' | 'down' | 'unknown';
  /** How many are known to be running. */
  readonly processes: number;
  /** Of the latest heartbeat, in milliseconds. */
  readonly age: number | null;
}

/** Something that is wrong with a system, or cannot be known. Services with the same trouble share one. */
export interface Finding {
  readonly level: 'failing' | 'warning' | 'unknown';
  readonly part: 'kafka' | 'database' | 'service' | 'relay' | 'subscription' | 'configuration';
  readonly services: readonly string[];
  /** A sentence that names the part. */
  readonly summary: string;
  readonly details: readonly string[];
}

/** Branches of atomic transactions that have been prepared for some seconds, and have yet to hear how to end. */
export interface BranchesInDoubt {
  /** Oldest first. `initiator` is the service that decides, and `age` is in milliseconds. */
  readonly branches: readonly { readonly id: string; readonly initiator: string; readonly age: number }[];
  /** The application's tables in which prepared branches have locked rows. Null if that may not be read. */
  readonly tables: readonly string[] | null;
  /** How many statements are waiting for those locks. */
  readonly waiting: number | null;
}

/** What is waiting in one service. */
export interface ServiceStatus {
  readonly service: string;
  readonly relay: RelayMode;
  readonly pausedUntil: Date | null;
  /** `age` is the oldest event's, in milliseconds. Null under Debezium, which leaves published events in the table. */
  readonly outbox: { readonly events: number; readonly age: number | null; readonly refused: number } | null;
  /** `due` are running or should be; `retrying` have failed and wait for another attempt. */
  readonly jobs: Readonly<Record<'scheduled' | 'due' | 'retrying' | 'held' | 'dead', number>>;
  /**
   * Of the events in each consumer group's topics so far, `lag` are still to be handled. Null when Kafka is away, or is
   * not the one that the service uses.
   */
  readonly groups: readonly { readonly name: string; readonly events: number; readonly lag: number }[] | null;
  /** Left out if there are none. */
  readonly inDoubt?: BranchesInDoubt;
  /** Of its replicas, and of whatever publishes its outbox. */
  readonly liveness: { readonly replicas: Liveness; readonly relay: Liveness };
}
