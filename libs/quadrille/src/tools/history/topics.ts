import { type Codecs, Decoder } from '../../model/events/codecs.js';
import { topicsOf } from '../../model/handlers/registry.js';
import type { IncomingMessage, Message } from '../../model/messages.js';
import type { KafkaOptions } from '../../model/options.js';
import { DEFAULT_TAKEOVER } from '../../model/settings.js';
import type { OffsetRange } from '../../ports/broker.js';
import { kafkaWatchdog, openBroker, withBroker } from '../admin/broker.js';
import type { Choreography } from '../manifest/choreography.js';
import { unique } from '../manifest/graph.js';
import { type FollowerStatus, FollowerWatch } from './follower-watch.js';
import type { HiddenFields } from './hidden.js';
import { type RecordedEvent, recordOf } from './record.js';

/** The topics of a choreography's events, and the fields to take out of what is read from them. */
export interface TopicSource {
  readonly kafka: KafkaOptions;
  readonly choreography: Choreography;
  readonly hidden?: HiddenFields;
  /** Without its codec, an encoded event is recorded as unreadable. */
  readonly codecs?: Codecs;
}

export interface Follower {
  /** Why it is not reading now, and what it has lost to retention. */
  problems(): string[];
  /** Also asks Kafka how far it has got, for a second at most. */
  status(): Promise<FollowerStatus>;
  stop(): Promise<void>;
}

/** Hands every message of the system's topics to `keep`, at least once, from where `group` left off. */
export function followTopics(
  { kafka, choreography, hidden, codecs = {} }: TopicSource,
  group: string,
  keep: (events: RecordedEvent[]) => Promise<void>,
): Follower {
  const decoder = new Decoder(codecs, choreography.events, DEFAULT_TAKEOVER);
  const broker = openBroker(kafka, group);
  const topics = topicsOf(choreography.events);
  const watchdog = kafkaWatchdog(kafka);
  const watch = new FollowerWatch(() => watchdog.guard(() => broker.lag([{ name: group, topics }])));
  const consumer = broker.consume({
    group,
    topics,
    handle: async ({ messages }) => {
      const decoded = decoder.isIdle ? messages : await decoder.decodeAll<IncomingMessage & Message>(messages);
      await watch.watch(keep(decoded.map((message) => recordOf(message, hidden))));
    },
  });
  return {
    problems: () => [...consumer.problems(), ...consumer.warnings()],
    status: () => watch.status(consumer),
    stop: () => consumer.stop(DEFAULT_TAKEOVER).then(() => broker.close()),
  };
}

/** The messages that these events were recorded from, by position, where Kafka still holds them. */
export async function findOriginals(
  kafka: KafkaOptions,
  events: readonly RecordedEvent[],
): Promise<Map<string, IncomingMessage>> {
  const ranges = new Map<string, OffsetRange>();
  for (const { topic, position } of events) {
    const [, partition, offset] = /\/(\d+)\/(\d+)@-?\d+$/.exec(position) ?? [];
    if (offset === undefined) continue;
    const { from = Infinity, to = 0 } = ranges.get(`${topic}/${partition}`) ?? {};
    ranges.set(`${topic}/${partition}`, {
      from: Math.min(from, Number(offset)),
      to: Math.max(to, Number(offset) + 1),
    });
  }
  const wanted = new Set(events.map(({ position }) => position));
  const found = new Map<string, IncomingMessage>();
  await withBroker(kafka, (broker) =>
    broker.scan({
      topics: unique(events.map(({ topic }) => topic)),
      rangeOf: (topic, partition) => ranges.get(`${topic}/${partition}`),
      visit: (message) => void (wanted.has(message.position) && found.set(message.position, message)),
    }),
  );
  return found;
}
