import { randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { IncomingMessage, EncodedMessage } from '../../model/messages.js';
import type { ConsumerGroup } from '../../model/registration.js';
import {
  Broker,
  type ConsumeOptions,
  type Consumer,
  type Inventory,
  type PartitionLag,
  Refusal,
  type ScanOptions,
} from '../../ports/broker.js';
import { succeedsWithin } from '../../util/waiting.js';

const PARTITIONS = 4;
const REDELIVERY_DELAY = 10;

interface Partition {
  readonly topic: string;
  readonly partition: number;
  readonly log: IncomingMessage[];
  /** When each message of the log was published. */
  readonly times: number[];
}

interface GroupState {
  readonly members: ConsumeOptions[];
  readonly offsets: Map<Partition, number>;
  /** Who was given each partition's last batch. */
  readonly readers: Map<Partition, ConsumeOptions>;
  /** A partition has one unfinished batch at a time. */
  readonly unfinished: Map<Partition, { member: ConsumeOptions; done: Promise<void> }>;
}

/** Kafka's contract, kept in one process. */
export class MemoryBroker extends Broker {
  private readonly id = randomUUID();
  private readonly partitions = new Map<string, Partition>();
  private readonly groups = new Map<string | symbol, GroupState>();

  /** @param maxBytes It refuses a message whose value is larger. */
  constructor(private readonly maxBytes = Infinity) {
    super();
  }

  publish(messages: readonly EncodedMessage[]): Promise<void> {
    const refused = new Map<EncodedMessage, string>();
    const refusedKeys = new Set<string>();
    for (const message of messages) {
      const { topic, key, value } = message;
      if (Buffer.byteLength(value) > this.maxBytes) refusedKeys.add(`${topic} ${key}`);
      if (refusedKeys.has(`${topic} ${key}`)) {
        refused.set(message, `a message is larger than ${this.maxBytes} bytes`);
        continue;
      }
      const partition = crc32(key) % PARTITIONS;
      const name = `${topic}/${partition}`;
      const { log, times } = this.partitions.get(name) ?? this.open(name, { topic, partition, log: [], times: [] });
      log.push(incoming(message, `${name}/${log.length}`));
      times.push(Date.now());
    }
    this.dispatch();
    return refused.size > 0 ? Promise.reject(new Refusal(refused)) : Promise.resolve();
  }

  recountPartitions(): void {} // The number never changes.

  consume(member: ConsumeOptions): Consumer {
    const name = member.live ? Symbol(member.group) : member.group;
    const ends = member.live ? [...this.partitions.values()].map((one) => [one, one.log.length] as const) : [];
    const group: GroupState = this.groups.get(name) ?? {
      members: [],
      offsets: new Map(ends),
      readers: new Map(),
      unfinished: new Map(),
    };
    this.groups.set(name, group);
    group.members.push(member);
    this.dispatch();
    return {
      started: Promise.resolve(),
      problems: () => [],
      warnings: () => [],
      stop: async (grace): Promise<void> => {
        if (group.members.includes(member)) group.members.splice(group.members.indexOf(member), 1);
        const own = [...group.unfinished].filter(([, batch]) => batch.member === member);
        await succeedsWithin(grace, Promise.all(own.map(([, { done }]) => done)));
        for (const [partition, batch] of own) {
          if (group.unfinished.get(partition) === batch) group.unfinished.delete(partition);
        }
        if (member.live) this.groups.delete(name);
        this.dispatch();
      },
    };
  }

  lag(groups: readonly ConsumerGroup[]): Promise<PartitionLag[]> {
    const lags = groups.flatMap(({ name: group, topics }) =>
      this.partitionsOf(topics).map((one): PartitionLag => {
        const next = this.groups.get(group)?.offsets.get(one) ?? 0;
        return { group, topic: one.topic, partition: one.partition, next, end: one.log.length };
      }),
    );
    return Promise.resolve(lags);
  }

  scan({ topics, since, rangeOf = () => ({ from: 0, to: Infinity }), visit }: ScanOptions): Promise<void> {
    const messages = this.partitionsOf(topics).flatMap(({ topic, partition, log, times }) => {
      const { from, to } = rangeOf(topic, partition) ?? { from: 0, to: 0 };
      const start = since ? times.findIndex((time) => time >= since.getTime()) : 0;
      return start < 0 ? [] : log.slice(Math.max(from, start), to);
    });
    return Promise.resolve().then(() => messages.forEach((message) => visit(message)));
  }

  usedTopics(topics: readonly string[]): Promise<string[]> {
    return Promise.resolve(topicsIn(this.partitionsOf(topics)));
  }

  clusterId(signal?: AbortSignal): Promise<string> {
    return signal?.aborted ? Promise.reject(signal.reason as Error) : Promise.resolve(this.id);
  }

  inventory(): Promise<Inventory> {
    return Promise.resolve({
      clusterId: this.id,
      topics: new Set(topicsIn(this.partitions.values())),
      groups: new Set([...this.groups.keys()].filter((name) => typeof name === 'string')),
    });
  }

  groupsWithStrangers(): Promise<string[]> {
    return Promise.resolve([]);
  }

  committedTopics(groups: readonly string[]): Promise<Map<string, string[]>> {
    return Promise.resolve(
      new Map(groups.map((name) => [name, topicsIn(this.groups.get(name)?.offsets.keys() ?? [])])),
    );
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** Resolves once every consumer has finished with all that is published. */
  async idle(): Promise<void> {
    for (;;) {
      const unfinished = [...this.groups.values()].flatMap((group) => [...group.unfinished.values()]);
      if (unfinished.length === 0) return;
      await Promise.all(unfinished.map(({ done }) => done));
    }
  }

  /** A partition exists here from its first message on. */
  private partitionsOf(topics: readonly string[]): Partition[] {
    return [...this.partitions.values()].filter(({ topic }) => topics.includes(topic));
  }

  private open(name: string, partition: Partition): Partition {
    this.partitions.set(name, partition);
    return partition;
  }

  private dispatch(): void {
    for (const group of this.groups.values()) {
      for (const partition of this.partitions.values()) {
        const members = group.members.filter(({ topics }) => topics.includes(partition.topic));
        const member = members[partition.partition % members.length];
        if (member && !group.unfinished.has(partition)) this.deliver(group, partition, member);
      }
    }
  }

  private deliver(group: GroupState, from: Partition, member: ConsumeOptions): void {
    const { topic, partition, log } = from;
    const offset = group.offsets.get(from) ?? 0;
    const messages = log.slice(offset);
    if (messages.length === 0) return;
    const first = group.readers.get(from) !== member;
    group.readers.set(from, member);

    const finish = (next: number): void => {
      // A batch that outlived its consumer has been given to another.
      if (group.unfinished.get(from)?.done !== done) return;
      group.offsets.set(from, next);
      group.unfinished.delete(from);
      this.dispatch();
    };
    const done: Promise<void> = Promise.resolve()
      .then(() => member.handle({ topic, partition, messages, first }))
      .then(
        () => finish(offset + messages.length),
        () => new Promise((resolve) => setTimeout(resolve, REDELIVERY_DELAY)).then(() => finish(offset)),
      );
    group.unfinished.set(from, { member, done });
  }
}

function topicsIn(partitions: Iterable<Partition>): string[] {
  return [...new Set([...partitions].map(({ topic }) => topic))];
}

export function incoming({ topic, key, value, headers }: EncodedMessage, position: string): IncomingMessage {
  return { topic, position, key: Buffer.from(key), value: Buffer.from(value), headers };
}
