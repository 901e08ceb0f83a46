import type { HandlerNode, SagaNode } from './choreography.js';
import { automatic, expected, type Graph, unique } from './graph.js';
import type { Manifest, SagaManifest } from './manifest.js';

/** A saga is all that its first event can lead to, short of starting another saga. */
export function traceSagas(manifests: readonly Manifest[], graph: Graph): SagaNode[] {
  const all = manifests.flatMap(({ sagas }) => sagas);
  const sagas = unique(all.map(({ name }) => name)).map((name) => all.find((saga) => saga.name === name)!);
  const starts = new Set(sagas.map(({ startsWith }) => startsWith));
  const inAnySaga = graph.from(starts);

  return sagas.map((saga) => {
    const starters = graph.sendersOf(saga.startsWith);
    // What a starter schedules belongs to the new saga, unless the starter is itself a part of another.
    const setAtStart = starters
      .filter(({ triggers }) => !triggers.some((id) => inAnySaga.has(id)))
      .flatMap(({ outputs }) => outputs.filter((id) => graph.event(id).scheduledIn !== undefined));
    const events = [...graph.from([saga.startsWith, ...setAtStart], (_handler, _from, to) => !starts.has(to))];
    const handlers = unique([...starters, ...events.flatMap((id) => graph.handlersOf(id))]);
    const failures = failuresOf(saga, events, handlers, graph);
    return {
      ...saga,
      events,
      starters: starters.map(({ id }) => id),
      handlers: handlers.map(({ id }) => id),
      failures: events.filter((id) => failures.has(id)),
    };
  });
}

/**
 * Refusals and the triggers of compensations are failures by declaration. So is a bad ending, and then whatever can
 * lead only to bad endings.
 */
function failuresOf(
  saga: SagaManifest,
  events: readonly string[],
  handlers: readonly HandlerNode[],
  graph: Graph,
): Set<string> {
  const declared = new Set(
    handlers.flatMap((one) =>
      one.kind === 'compensation' ? one.triggers : one.fails.filter((refusal) => isFinal(refusal, one, graph)),
    ),
  );
  const good = goodEndings(saga, declared, handlers, graph);
  if (good.length === 0) return declared;

  const hopeful = graph.to(good);
  const bad = graph.to(saga.endsWith.filter((ending) => !good.includes(ending)));
  return new Set([...declared, ...events.filter((id) => bad.has(id) && !hopeful.has(id))]);
}

/** A refusal is not final when what was refused can still come about, as after trying another card. */
function isFinal(refusal: string, { emits }: HandlerNode, graph: Graph): boolean {
  const afterwards = graph.from([refusal]);
  return !emits.some((id) => afterwards.has(id) && !graph.event(id).notice);
}

/** The endings that take no failure, deadline or optional action to reach; if possible, those that no failure leads to. */
function goodEndings(
  { startsWith, endsWith }: SagaManifest,
  failures: ReadonlySet<string>,
  handlers: readonly HandlerNode[],
  graph: Graph,
): string[] {
  const deadlines = new Set(handlers.flatMap(({ waits }) => waits.map(({ deadline }) => deadline)));
  const smooth = graph.from(
    [startsWith],
    (handler, from, to) => expected(handler, from, to) && !failures.has(to) && !deadlines.has(to),
  );
  const tainted = graph.from(failures, automatic);
  const good = endsWith.filter((ending) => smooth.has(ending));
  const best = good.filter((ending) => !tainted.has(ending));
  return best.length > 0 ? best : good;
}

/** The events that a saga begins with: its first, and what is scheduled along with that. */
export function openingOf(saga: SagaNode, graph: Graph): string[] {
  const outputs = graph.handlersNamed(saga.starters).flatMap((starter) => starter.outputs);
  const scheduled = outputs.filter((id) => graph.event(id).scheduledIn !== undefined && saga.events.includes(id));
  return unique([saga.startsWith, ...scheduled]);
}
