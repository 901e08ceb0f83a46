import { listed } from '../../util/wording.js';
import type { HandlerNode, SagaNode } from '../manifest/choreography.js';
import { expected, type Graph, unique } from '../manifest/graph.js';
import { openingOf } from '../manifest/sagas.js';
import { at, type Finding, merged } from './finding.js';
import { SUPPOSED } from './gaps/bridge.js';
import { reachedBefore } from './waits.js';

/** A point at which a saga can go on only if another service answers. */
interface HandOver {
  readonly sender: HandlerNode;
  readonly event: string;
  readonly receivers: readonly string[];
}

/**
 * Waits for another service that no deadline would end. A wait lasts until the saga is back in the service that began
 * it, so what other services hand on to each other meanwhile is part of it, as is the reply.
 */
export function unboundedServiceWaits(saga: SagaNode, graph: Graph): Finding[] {
  const open: HandOver[] = [];
  const within = new Set<string>();
  for (const handOver of handOversOf(saga, graph)) {
    const { sender, event } = handOver;
    if (within.has(event) || hasDeadline(event, saga, graph)) continue;
    for (const id of graph.from([event], ({ service }) => service !== sender.service)) if (id !== event) within.add(id);
    if (sender.needsNoDeadline === undefined && sender.name !== SUPPOSED) open.push(handOver);
  }

  return [...Map.groupBy(open, ({ sender }) => sender)].map(([sender, waits]) => {
    const events = listed(
      waits.map(({ event }) => event),
      'or',
    );
    const services = listed(waits.flatMap(({ receivers }) => receivers));
    return merged(
      waits.map(({ event }) => ({
        rule: 'no-deadline',
        ...at(sender),
        saga: saga.name,
        event,
        problem: `After ${events} the saga ${saga.name} waits for ${services}, and no deadline ends that if no answer comes.`,
        mend: `Have it schedule an event whose @Step leads to ${listed(saga.endsWith, 'or')}, or say why the wait may last for ever in "needsNoDeadline".`,
      })),
    );
  });
}

/** Nearest to the start first. What follows a failure is left out: undoing has to be finished, however long it takes. */
function* handOversOf(saga: SagaNode, graph: Graph): Generator<HandOver> {
  const isOver = (id: string): boolean =>
    saga.endsWith.includes(id) || saga.failures.includes(id) || saga.deadlines.includes(id);
  const course = graph.from(
    openingOf(saga, graph),
    (handler, from, to) => !isOver(from) && expected(handler, from, to),
  );
  const ends = graph.to(
    saga.endsWith,
    (handler, from, to) => expected(handler, from, to) && !saga.deadlines.includes(to),
  );
  const initiators = graph.handlersNamed(saga.starters).map(({ service }) => service);

  for (const event of course) {
    const { notice, scheduledIn } = graph.event(event);
    if (isOver(event) || notice || scheduledIn !== undefined || !saga.events.includes(event)) continue;
    const next = graph
      .handlersOf(event)
      .filter((one) => expected(one, event, event) && one.outputs.some((id) => ends.has(id)));
    // A wait for an action says for itself how it ends.
    if (next.some(({ kind, name }) => kind === 'action' || name === SUPPOSED)) continue;
    const senders = graph
      .sendersOf(event)
      .filter((one) => saga.starters.includes(one.id) || one.triggers.some((id) => course.has(id)));
    for (const sender of senders) {
      const receivers = unique(next.map(({ service }) => service)).filter((name) => name !== sender.service);
      if (receivers.some((name) => !initiators.includes(name))) yield { sender, event, receivers };
    }
  }
}

function hasDeadline(event: string, saga: SagaNode, graph: Graph): boolean {
  const setters = saga.deadlines
    .filter((id) => endsWaitAt(event, id, saga, graph))
    .flatMap((id) => graph.sendersOf(id));
  return !reachedBefore(setters, saga, graph).has(event);
}

/** A deadline that actions name is taken to be withdrawn once the saga is past them all, unless it is set again. */
function endsWaitAt(event: string, deadline: string, saga: SagaNode, graph: Graph): boolean {
  const actions = graph
    .handlersNamed(saga.handlers)
    .filter(({ waits }) => waits.some((one) => one.deadline === deadline));
  if (actions.length === 0) {
    const wayOut = graph.from([deadline], (handler, from, to) => from !== event && expected(handler, from, to));
    return saga.endsWith.some((ending) => wayOut.has(ending));
  }
  const setters = graph.sendersOf(deadline);
  const answers = actions.filter((one) => !setters.includes(one)).flatMap(({ outputs }) => outputs);
  const isPast = graph.from(answers, (handler) => !setters.includes(handler)).has(event);
  const later = graph.from([event]);
  return !isPast || actions.some(({ triggers }) => triggers.some((id) => later.has(id)));
}
