import { crc32 } from 'node:zlib';
import { Broker, type ConsumeOptions, type Consumer } from '../../ports/broker.js';
import type { IncomingMessage, OutgoingMessage } from '../../model/messages.js';
import { succeedsWithin } from '../../util/waiting.js';

const PARTITIONS = 4;
const REDELIVERY_DELAY = 10;

interface Partition {
  readonly topic: string;
  readonly partition: number;
  readonly log: IncomingMessage[];
}

interface Group {
  readonly members: ConsumeOptions[];
  readonly offsets: Map<Partition, number>;
  /** Who was given each partition's last batch. */
  readonly readers: Map<Partition, ConsumeOptions>;
  /** A partition has one unfinished batch at a time. */
  readonly unfinished: Map<Partition, { member: ConsumeOptions; done: Promise<void> }>;
}

/** Kafka's contract, kept in one process. */
export class MemoryBroker extends Broker {
  private readonly partitions = new Map<string, Partition>();
  private readonly groups = new Map<string | symbol, Group>();

  publish(messages: readonly OutgoingMessage[]): Promise<void> {
    for (const message of messages) {
      const { topic } = message;
      const partition = crc32(message.key) % PARTITIONS;
      const name = `${topic}/${partition}`;
      const { log } = this.partitions.get(name) ?? this.open(name, { topic, partition, log: [] });
      log.push(incoming(message, `${name}/${log.length}`));
    }
    this.dispatch();
    return Promise.resolve();
  }

  recountPartitions(): void {} // The number never changes.

  consume(member: ConsumeOptions): Consumer {
    const name = member.live ? Symbol(member.group) : member.group;
    const ends = member.live ? [...this.partitions.values()].map((one) => [one, one.log.length] as const) : [];
    const group: Group = this.groups.get(name) ?? {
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

  private deliver(group: Group, from: Partition, member: ConsumeOptions): void {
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

export function incoming({ topic, key, value, headers }: OutgoingMessage, position: string): IncomingMessage {
  return { topic, position, key: Buffer.from(key), value: Buffer.from(value), headers };
}
