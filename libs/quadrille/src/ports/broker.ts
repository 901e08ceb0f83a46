import type { IncomingMessage, OutgoingMessage } from '../model/messages.js';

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
  constructor(readonly reasons: ReadonlyMap<OutgoingMessage, string>) {
    super(reasons.values().next().value);
  }
}

/** All that the library needs of Kafka. A class, so that it is also the injection token. */
export abstract class Broker {
  /**
   * Resolves once every message is stored durably; those of one topic and key are stored in the order given. After a
   * rejection some may be stored all the same, but none ahead of an earlier one of its key that is not.
   */
  abstract publish(messages: readonly OutgoingMessage[]): Promise<void>;

  /** Partitions may have just been added. Later publishes place keys by the number that there is now. */
  abstract recountPartitions(): void;

  abstract consume(options: ConsumeOptions): Consumer;

  /** Stop the consumers first. */
  abstract close(): Promise<void>;
}
