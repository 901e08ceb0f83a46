import type { RelayMode } from './options.js';

/** A lasting consumer group. Names here are without Kafka's prefix. */
export interface ConsumerGroup {
  readonly name: string;
  readonly topics: readonly string[];
  /** The id of the Kafka cluster that it is in, once the service has reached that. */
  readonly cluster?: string;
}

/** What a service records as it starts, for the operating commands. */
export interface Registration {
  readonly relay: RelayMode;
  readonly groups: readonly ConsumerGroup[];
  /** Null if the service has only started on version 1 of the schema. */
  readonly prefix: string | null;
}
