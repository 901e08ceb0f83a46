import type { HandlerNode, SagaNode } from './choreography.js';
import { automatic, expected, type Graph, type Passable, unique } from './graph.js';
import type { Manifest, SagaManifest } from './manifest.js';

/** A saga is all that its first event can lead to, short of starting another saga. */
export function traceSagas(manifests: readonly Manifest[], graph: Graph): SagaNode[] {
  const all = manifests.flatMap(({ sagas }) => sagas);
  const sagas = [...Map.groupBy(all, ({ name }) => name).values()].map((definitions): SagaManifest => {
    const compensatesWith = unique(definitions.flatMap((saga) => saga.compensatesWith ?? []));
    return { ...definitions[0]!, ...(compensatesWith.length > 0 && { compensatesWith }) };
  });
  const starts = new Set(sagas.map(({ startsWith }) => startsWith));
  const inAnySaga = graph.from(starts);

  return sagas.map((saga) => {
    const starters = graph.sendersOf(saga.startsWith);
    // What a starter schedules belongs to the new saga, unless the starter is itself a part of another.
    const setAtStart = starters
      .filter(({ triggers }) => !triggers.some((id) => inAnySaga.has(id)))
      .flatMap(({ outputs }) => outputs.filter((id) => graph.event(id).scheduledIn !== undefined));
    const withinSaga: Passable = (_handler, _from, to) => !starts.has(to);
    const main = graph.from([saga.startsWith, ...setAtStart], withinSaga);
    const branches = [
      ...joinedBranches(starters, main, graph),
      ...otherBranches(saga, starters, main, graph).filter((id) => !inAnySaga.has(id)),
    ];
    const events = [...graph.from([...main, ...branches.filter((id) => !starts.has(id))], withinSaga)];
    const handlers = unique([...starters, ...events.flatMap((id) => graph.handlersOf(id))]);
    const failures = failuresOf(saga, [saga.startsWith, ...branches], events, handlers, graph);
    const named = new Set(handlers.flatMap(({ waits }) => waits.map(({ deadline }) => deadline)));
    const isTimer = (id: string): boolean =>
      graph.event(id).scheduledIn !== undefined &&
      graph.handlersOf(id).some(({ kind }) => kind === 'step' || kind === 'compensation');
    return {
      ...saga,
      events,
      starters: starters.map(({ id }) => id),
      handlers: handlers.map(({ id }) => id),
      deadlines: events.filter((id) => named.has(id) || isTimer(id)),
      failures: events.filter((id) => failures.has(id)),
    };
  });
}

/** What a starter emits beside the saga's first event belongs to the saga too, if a join of the saga waits for it. */
function joinedBranches(starters: readonly HandlerNode[], events: ReadonlySet<string>, graph: Graph): string[] {
  const joins = [...events].flatMap((id) => graph.handlersOf(id)).filter(({ join }) => join !== undefined);
  const awaited = graph.to(joins.flatMap(({ triggers }) => triggers.filter((id) => !events.has(id))));
  return starters.flatMap(({ outputs }) => outputs).filter((id) => awaited.has(id));
}

/** So does what leads to one of its endings, or to work that it undoes. Anything else may be about another key. */
function otherBranches(
  { endsWith }: SagaManifest,
  starters: readonly HandlerNode[],
  events: ReadonlySet<string>,
  graph: Graph,
): string[] {
  const undoers = [...events, ...endsWith].flatMap((id) => graph.handlersOf(id)).filter(({ undoes }) => undoes);
  const leadsIn = graph.to([...endsWith, ...undoers.flatMap(({ undoes }) => undoes!.split('+'))]);
  return starters.flatMap(({ emits }) => emits).filter((id) => leadsIn.has(id) && !endsWith.includes(id));
}

/**
 * The events after which a saga can only end badly. Some are declared so: those in a handler's `fails`, and those that
 * set off a compensation. The rest are the bad endings, and every event that leads to one of those and to no good one.
 */
function failuresOf(
  saga: SagaManifest,
  opening: readonly string[],
  events: readonly string[],
  handlers: readonly HandlerNode[],
  graph: Graph,
): Set<string> {
  const declared = new Set(
    handlers.flatMap((one) =>
      one.undoes !== undefined ? one.triggers : one.fails.filter((failure) => isFinal(failure, one, graph)),
    ),
  );
  const good = goodEndings(saga, opening, declared, handlers, graph);
  if (good.length === 0) return declared;

  const hopeful = graph.to(good);
  const bad = graph.to(saga.endsWith.filter((ending) => !good.includes(ending)));
  return new Set([...declared, ...events.filter((id) => bad.has(id) && !hopeful.has(id))]);
}

/** An event in `fails` is not final if the handler's success can still follow, as when a customer tries another card. */
function isFinal(failure: string, { emits }: HandlerNode, graph: Graph): boolean {
  const afterwards = graph.from([failure]);
  return !emits.some((id) => afterwards.has(id) && !graph.event(id).notice);
}

/**
 * A saga does not declare which endings are good. They are taken to be those that it can reach with no failure,
 * deadline or optional action. If some of those can follow a failure too and others cannot, only the others count.
 */
function goodEndings(
  { endsWith }: SagaManifest,
  opening: readonly string[],
  failures: ReadonlySet<string>,
  handlers: readonly HandlerNode[],
  graph: Graph,
): string[] {
  const deadlines = new Set(handlers.flatMap(({ waits }) => waits.map(({ deadline }) => deadline)));
  const smooth = graph.from(
    opening,
    (handler, from, to) => expected(handler, from, to) && !failures.has(to) && !deadlines.has(to),
  );
  const tainted = graph.from(failures, automatic);
  const good = endsWith.filter((ending) => smooth.has(ending));
  const best = good.filter((ending) => !tainted.has(ending));
  return best.length > 0 ? best : good;
}

/** The events that a saga begins with: its first, and what is sent along with that. */
export function openingOf(saga: SagaNode, graph: Graph): string[] {
  const outputs = graph.handlersNamed(saga.starters).flatMap((starter) => starter.outputs);
  const later = graph.from([saga.startsWith, ...outputs.filter((id) => graph.event(id).scheduledIn !== undefined)]);
  const isOpening = (id: string): boolean => graph.event(id).scheduledIn !== undefined || !later.has(id);
  return unique([saga.startsWith, ...outputs.filter((id) => saga.events.includes(id) && isOpening(id))]);
}
