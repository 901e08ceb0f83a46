import { Decoder } from '../../model/events/codecs.js';
import { topicsOf } from '../../model/handlers/registry.js';
import type { IncomingMessage } from '../../model/messages.js';
import { DEFAULT_TAKEOVER } from '../../model/settings.js';
import { counted } from '../../util/wording.js';
import { withBroker } from '../admin/broker.js';
import { type RecordedEvent, recordOf } from './record.js';
import type { TopicSource } from './topics.js';

/** They are all held in memory. */
const MAX_EVENTS = 1_000_000;
const EMPTY = Buffer.from('{}');

export interface HistoryQuery {
  /** Default: every key, and then without payloads. */
  readonly sagaIds?: readonly string[];
  readonly since?: Date;
}

/** What Kafka still holds of sagas, each event once. Every partition is read, since other clients may hash keys differently. */
export async function readHistories(
  { kafka, choreography, hidden, codecs = {} }: TopicSource,
  { sagaIds, since }: HistoryQuery,
): Promise<Map<string, RecordedEvent[]>> {
  const wanted = sagaIds && new Set(sagaIds);
  const messages: IncomingMessage[] = [];
  const events: RecordedEvent[] = [];
  const visit = (message: IncomingMessage): void => {
    if (wanted && !(message.key && wanted.has(message.key.toString()))) return;
    if (messages.length + events.length === MAX_EVENTS) {
      throw new Error(`it has over ${counted(MAX_EVENTS, 'event')} to look at. Read less far back, or use the console`);
    }
    if (wanted) messages.push(message);
    else
      events.push({
        ...recordOf(message.headers.ce_type ? { ...message, value: EMPTY } : message, hidden),
        payload: '',
      });
  };
  await withBroker(kafka, (broker) => broker.scan({ topics: topicsOf(choreography.events), since, visit }));
  for (const message of await new Decoder(codecs, choreography.events, DEFAULT_TAKEOVER).decodeAll(messages)) {
    events.push(recordOf(message, hidden));
  }

  const seen = new Set<string>();
  const isFirst = ({ key, id, source }: RecordedEvent): boolean =>
    seen.size < seen.add(`${key}\0${id}\0${source}`).size;
  return Map.groupBy(events.filter(isFirst), ({ key }) => key);
}

/** The same for one saga. */
export async function findEvents(source: TopicSource, sagaId: string, since?: Date): Promise<RecordedEvent[]> {
  return (await readHistories(source, { sagaIds: [sagaId], since })).get(sagaId) ?? [];
}
