import type { Choreography, HandlerNode } from '../../manifest/choreography.js';
import { type Graph, isRepair, unique } from '../../manifest/graph.js';

/** An event that a handler or a saga counts on, and that nothing sends. */
export interface Unsent {
  readonly id: string;
  readonly readers: readonly HandlerNode[];
  /** The service that should send it, if only one can be meant. Otherwise its topic stands for that, in brackets. */
  readonly owner: string;
  /** No service writes to its topic at all, as when a manifest is missing. */
  readonly isTopicIdle: boolean;
}

export function unsentEvents({ handlers, sagas }: Choreography, graph: Graph): Unsent[] {
  const isSent = (id: string): boolean => graph.sendersOf(id).length > 0;
  // Recurring work needs no sender, and an event that can be both published and scheduled needs only one.
  const needs = handlers
    .filter(({ cron }) => cron === undefined)
    .flatMap((reader) => {
      const sent = new Set(reader.triggers.filter(isSent).map((id) => graph.event(id).type));
      return reader.triggers.filter((id) => !sent.has(graph.event(id).type)).map((id) => ({ id, reader }));
    });
  const readers = Map.groupBy(needs, ({ id }) => id);
  const bounds = sagas.flatMap(({ startsWith, endsWith }) => [startsWith, ...endsWith]).filter((id) => !isSent(id));
  const writers = Map.groupBy(
    handlers.flatMap(({ service, outputs }) => outputs.map((id) => ({ service, topic: graph.event(id).topic }))),
    ({ topic }) => topic,
  );

  return unique([...readers.keys(), ...bounds]).map((id) => {
    const { scheduledIn, topic } = graph.event(id);
    const ofTopic = topic === undefined ? [] : (writers.get(topic) ?? []);
    const endings = sagas.filter(({ endsWith }) => endsWith.includes(id)).flatMap(({ endsWith }) => endsWith);
    const enders = endings.flatMap((ending) => graph.sendersOf(ending)).filter((one) => !isRepair(one));
    return {
      id,
      readers: readers.get(id)?.map(({ reader }) => reader) ?? [],
      owner: scheduledIn ?? onlyServiceOf(ofTopic) ?? onlyServiceOf(enders) ?? `(${topic ?? id})`,
      isTopicIdle: topic !== undefined && ofTopic.length === 0,
    };
  });
}

function onlyServiceOf(senders: readonly { service: string }[]): string | undefined {
  const services = unique(senders.map(({ service }) => service));
  return services.length === 1 ? services[0] : undefined;
}
