import type { EncodedMessage, IncomingMessage } from '../model/messages.js';
import type { ConsumerGroup } from '../model/registration.js';

/** Consecutive messages of one partition. Never empty. */
export interface Batch {
  readonly topic: string;
  readonly partition: number;
  readonly messages: readonly IncomingMessage[];
  /** True for a partition's first batch since this consumer was given it: someone may have died handling it. */
  readonly first: boolean;
}

export interface ConsumeOptions {
  /** Consumers of one group share the partitions and resume where the group left off, at first from the start. */
  readonly group: string;
  /** Belongs to no lasting group: reads every partition, from its present end. */
  readonly live?: boolean;
  readonly topics: readonly string[];
  /** Milliseconds for which it may let messages gather, once it has delivered all that there were. */
  readonly linger?: number;
  /**
   * Called with each partition's batches in order, without waiting for the earlier calls, up to a bounded number of
   * unfinished messages. A batch counts as consumed once it and all before it have resolved. Otherwise it is
   * delivered again, to this consumer or another, perhaps while this call is still running.
   */
  handle(batch: Batch): Promise<void>;
}

export interface Consumer {
  /** Resolves once the consumer has its starting point, or has failed several tries to get one. */
  readonly started: Promise<void>;
  /** Why it is not reading now, or not all of its topics. It keeps trying by itself. */
  problems(): string[];
  /** What it has had to get past, such as messages lost to retention. */
  warnings(): string[];
  /** Stops delivering, waits up to `grace` ms for unfinished batches, and records how far it got. */
  stop(grace: number): Promise<void>;
}

/**
 * The broker will not take these messages of a publish, for now: one is too large, say, or its topic is missing. They
 * include every later message of the same topic and key. All the others are stored.
 */
export class Refusal extends Error {
  constructor(readonly reasons: ReadonlyMap<EncodedMessage, string>) {
    super(reasons.values().next().value);
  }
}

/** How far one consumer group has read in one partition. It is `end - next` messages behind. */
export interface PartitionLag {
  readonly group: string;
  readonly topic: string;
  readonly partition: number;
  /** The offset that the group would resume from: the oldest message's, if it has recorded none that is still valid. */
  readonly next: number;
  /** The offset that the next message will get. What waits behind an open transaction is lag like any other. */
  readonly end: number;
}

/** Adds up one group's partitions: of the `events` that they have had, `lag` are still to be consumed. */
export function totalLag(
  name: string,
  partitions: readonly PartitionLag[],
): { name: string; events: number; lag: number } {
  const own = partitions.filter(({ group }) => group === name);
  return {
    name,
    events: own.reduce((sum, { end }) => sum + end, 0),
    lag: own.reduce((sum, { next, end }) => sum + Math.max(0, end - next), 0),
  };
}

/** Offsets in one partition, `from` included and `to` not. */
export interface OffsetRange {
  readonly from: number;
  readonly to: number;
}

export interface ScanOptions {
  /** One that does not exist is empty. */
  readonly topics: readonly string[];
  /** Leaves out what was published before this. */
  readonly since?: Date;
  /** The part of a partition to read, or undefined for none of it. Without this, every partition is read whole. */
  readonly rangeOf?: (topic: string, partition: number) => OffsetRange | undefined;
  /** Called with each partition's messages in order. */
  readonly visit: (message: IncomingMessage) => void;
}

/** All that a cluster has, as far as this account may see. That includes other systems', so names are in full. */
export interface Inventory {
  readonly clusterId: string;
  readonly topics: ReadonlySet<string>;
  readonly groups: ReadonlySet<string>;
}

/**
 * All that the library needs of Kafka. A class, so that it is also the injection token.
 *
 * A broker may put a prefix before the names of topics and groups, so that several systems can share a cluster. Names
 * here are without it, except where they are said to be in full.
 *
 * The operations from `lag` to `groupsWithStrangers` only look: they create no topic and move no group. Each rejects if the
 * broker cannot be reached, and leaves nothing open.
 */
export abstract class Broker {
  /**
   * Resolves once every message is stored durably; those of one topic and key are stored in the order given. After a
   * rejection some may be stored all the same, but none ahead of an earlier one of its key that is not.
   */
  abstract publish(messages: readonly EncodedMessage[]): Promise<void>;

  /** Partitions may have just been added. Later publishes place keys by the number that there is now. */
  abstract recountPartitions(): void;

  abstract consume(options: ConsumeOptions): Consumer;

  /**
   * Where each group stands in the partitions of its topics, whether or not it has ever connected. A batch that is not
   * yet consumed always counts as lag; one that is consumed may count for a moment longer. A topic that does not exist
   * has no partitions. Rejects if a topic may exist and cannot be seen, since that is not the same as having no lag.
   */
  abstract lag(groups: readonly ConsumerGroup[]): Promise<PartitionLag[]>;

  /** Reads what the topics hold now, with the positions that a consumer is given, and resolves at their present end. */
  abstract scan(options: ScanOptions): Promise<void>;

  /** Those of the topics that have ever had a message, even one that has since expired. Needs no right on any group. */
  abstract usedTopics(topics: readonly string[]): Promise<string[]>;

  /** Tells this cluster from every other, by whatever address it is reached. Rejects once `signal` aborts. */
  abstract clusterId(signal?: AbortSignal): Promise<string>;

  abstract inventory(): Promise<Inventory>;

  /**
   * The topics in which each group has recorded how far it got: none for a group that is unknown, or that this account
   * may not ask about. Names are in full, as in the inventory.
   */
  abstract committedTopics(groups: readonly string[]): Promise<Map<string, string[]>>;

  /**
   * Those of the groups that have, or may have, a member which is not this version's consumer, such as a replica of
   * Quadrille's first release. It leaves out a group that this account may not ask about.
   */
  abstract groupsWithStrangers(groups: readonly string[]): Promise<string[]>;

  /** Stop the consumers first. */
  abstract close(): Promise<void>;
}
