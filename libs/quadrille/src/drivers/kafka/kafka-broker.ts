import type { EncodedMessage } from '../../model/messages.js';
import { assertName } from '../../model/names.js';
import type { ConsumerGroup } from '../../model/registration.js';
import {
  Broker,
  type ConsumeOptions,
  type Consumer,
  type Inventory,
  type PartitionLag,
  type ScanOptions,
} from '../../ports/broker.js';
import type { Logger } from '../../util/logger.js';
import { assertKafkaAccess } from './access.js';
import type { ClientOptions } from './client.js';
import {
  readClusterId,
  readCommittedTopics,
  readGroupsWithStrangers,
  readInventory,
  readUsedTopics,
} from './inventory.js';
import { KafkaConsumer } from './kafka-consumer.js';
import { readLag } from './lag.js';
import { Publisher } from './publisher.js';
import { scan } from './scan.js';

export class KafkaBroker extends Broker {
  private readonly publisher: Publisher;

  /** Connects only when first used. */
  constructor(
    private readonly options: ClientOptions,
    private readonly logger: Logger,
  ) {
    super();
    const brokers: unknown = options.brokers;
    if (!Array.isArray(brokers) || brokers.length === 0 || !brokers.every((broker) => /^\S+:\d+$/.test(`${broker}`))) {
      throw new TypeError(`Quadrille's kafka.brokers must be a list of host:port; got ${JSON.stringify(brokers)}.`);
    }
    if (options.prefix) assertName("Quadrille's kafka.prefix", options.prefix);
    this.publisher = new Publisher(options);
  }

  /** Rejects with an `AccessError` on a wrong password or certificate. */
  async verified(): Promise<this> {
    await assertKafkaAccess(this.options);
    return this;
  }

  publish(messages: readonly EncodedMessage[]): Promise<void> {
    return this.publisher.publish(messages);
  }

  recountPartitions(): void {
    this.publisher.recountPartitions();
  }

  consume(options: ConsumeOptions): Consumer {
    return new KafkaConsumer(this.options, options, this.logger);
  }

  lag(groups: readonly ConsumerGroup[]): Promise<PartitionLag[]> {
    return readLag(this.options, groups);
  }

  scan(options: ScanOptions): Promise<void> {
    return scan(this.options, options);
  }

  usedTopics(topics: readonly string[]): Promise<string[]> {
    return readUsedTopics(this.options, topics);
  }

  clusterId(signal?: AbortSignal): Promise<string> {
    return readClusterId(this.options, signal);
  }

  inventory(): Promise<Inventory> {
    return readInventory(this.options);
  }

  committedTopics(groups: readonly string[]): Promise<Map<string, string[]>> {
    return readCommittedTopics(this.options, groups);
  }

  groupsWithStrangers(groups: readonly string[]): Promise<string[]> {
    return readGroupsWithStrangers(this.options, groups);
  }

  close(): Promise<void> {
    return this.publisher.close();
  }
}
