import { listed } from '../../util/wording.js';
import type { Choreography, HandlerNode, SagaNode } from '../manifest/choreography.js';
import { automatic, expected, type Graph, isRepair, type Passable, unique } from '../manifest/graph.js';
import { undoneAs } from '../manifest/manifest.js';
import { openingOf } from '../manifest/sagas.js';
import { at, type Finding } from './finding.js';

export const MOVE_COMPENSATION =
  'Put in "on" an event that says the saga failed after the step took effect, or remove the compensation.';

/** One way in which a saga turns bad. */
interface SagaFailure {
  readonly event: string;
  /** The failure and all that follows from it with no action from outside. */
  readonly consequences: ReadonlySet<string>;
  /** The steps and tasks that may have taken effect by then, or still may, and that nothing undoes. */
  readonly uncompensated: ReadonlySet<HandlerNode>;
}

/** Work that a service schedules for itself is undone along with what set it off, so the two make one finding. */
export function* missingCompensations(saga: SagaNode, graph: Graph): Generator<Finding> {
  const handlers = graph.handlersNamed(saga.handlers);
  const failures = [...failuresOf(saga, handlers, graph)];
  const exposed = new Set(
    handlers.filter(
      (one) => one.needsNoCompensation === undefined && failures.some(({ uncompensated }) => uncompensated.has(one)),
    ),
  );
  const isScheduled = ({ triggers }: HandlerNode): boolean =>
    triggers.every((id) => graph.event(id).scheduledIn !== undefined);

  for (const worker of [...exposed].sort((a, b) => Number(isScheduled(a)) - Number(isScheduled(b)))) {
    if (!exposed.delete(worker)) continue;
    const scheduled = graph.from(
      worker.triggers,
      (one, _from, to) => one.service === worker.service && graph.event(to).scheduledIn !== undefined,
    );
    const followers = [...exposed].filter(
      (one) => isScheduled(one) && one.triggers.some((id) => scheduled.has(id)) && !hasUndoer(one, handlers),
    );
    for (const one of followers) exposed.delete(one);
    const uncovered = failures.filter(({ uncompensated }) =>
      [worker, ...followers].some((one) => uncompensated.has(one)),
    );
    const triggers = triggersFor(uncovered, saga).map((id) => graph.event(id).type);
    const on = listed(triggers.map((type) => `on ${type}`));
    const remedy = takesCompensation(worker, graph)
      ? `Add to ${worker.service} a @Compensation that undoes ${listed(worker.on)} ${on}`
      : worker.kind === 'task'
        ? `Add to ${worker.service} a @Task that undoes ${worker.on[0]} ${on}`
        : `Have ${worker.service} handle ${listed(triggers)} and undo it`;
    const causes = listed(
      uncovered.map(({ event }) => graph.event(event).type),
      'or',
    );
    const others = listed(followers.map(({ name }) => name));
    yield {
      rule: 'no-compensation',
      ...at(worker),
      saga: saga.name,
      event: worker.on[0],
      ...(others && { also: followers.map((one) => ({ ...at(one), event: one.on[0] })) }),
      problem: `Nothing undoes it${others && ', or the work that it schedules,'} when the saga ${saga.name} fails with ${causes}.`,
      mend: others
        ? `${remedy}, and have that schedule what undoes the rest. Or say on each why its work may stand in "needsNoCompensation".`
        : `${remedy}, or say why its work may stand in "needsNoCompensation".`,
    };
  }
}

/** A few events, one of which follows each of these failures. Endings come first, since all their failures lead there. */
function triggersFor(failures: readonly SagaFailure[], saga: SagaNode): string[] {
  if (failures.length === 0) return [];
  const missedBy = (id: string): SagaFailure[] => failures.filter(({ consequences }) => !consequences.has(id));
  const [best] = [...saga.failures.filter((id) => saga.endsWith.includes(id)), ...saga.failures]
    .map((id) => ({ id, missed: missedBy(id) }))
    .sort((a, b) => a.missed.length - b.missed.length);
  return [best!.id, ...triggersFor(best!.missed, saga)];
}

function hasUndoer(worker: HandlerNode, handlers: readonly HandlerNode[]): boolean {
  return handlers.some((one) => isUndoing(one, worker));
}

function* failuresOf(saga: SagaNode, handlers: readonly HandlerNode[], graph: Graph): Generator<SagaFailure> {
  const failed = new Set(saga.failures);
  const endings = new Set(saga.endsWith);
  const goesOn = (id: string): boolean => !failed.has(id) && !endings.has(id) && !graph.event(id).notice;
  const workers = handlers.filter(({ kind, undoes }) => (kind === 'step' || kind === 'task') && !undoes);

  const published = openingOf(saga, graph).filter((id) => graph.event(id).scheduledIn === undefined);

  const ends = graph.to(endings, expected);

  // A failure at which the saga stops short is reported as that. What undoes the work may be just beyond the gap.
  for (const event of saga.failures.filter((id) => ends.has(id) || graph.event(id).notice)) {
    const senders = graph.sendersOf(event);
    const causes = senders.filter(
      ({ id, triggers }) =>
        saga.starters.includes(id) || triggers.some((t) => !failed.has(t) && saga.events.includes(t)),
    );
    if (causes.length === 0) continue;
    const consequences = graph.from([event], automatic);
    // A service that ends the saga is trusted to undo its own work as it does so, and to start nothing afterwards.
    const deciders = new Set(
      handlers
        .filter((one) => causes.includes(one) || one.triggers.some((id) => consequences.has(id)))
        .filter(({ outputs }) => outputs.some((id) => endings.has(id) && consequences.has(id)))
        .map(({ service }) => service),
    );
    const isPublished = graph.event(event).scheduledIn === undefined;
    // What may have run is all that led to the failure, and the branches that go on beside it. A handler that publishes
    // the failure does so in place of its other events, so no branch passes through it. One that schedules it, as a
    // deadline, goes on.
    const concurrent: Passable = (handler, from) =>
      goesOn(from) && !deciders.has(handler.service) && !(isPublished && senders.includes(handler));
    const before = graph.to(causes.flatMap(({ triggers }) => triggers));
    const reached = graph.fromAll([...published, ...before], concurrent);

    const isUndone = undoneBy(consequences, handlers, graph);
    const uncompensated = workers.filter(
      (worker) =>
        worker.triggers.some((id) => reached.has(id) && goesOn(id)) &&
        graph.canRun(worker, reached) &&
        !deciders.has(worker.service) &&
        !isUndone(worker) &&
        // A step that publishes the failure itself did nothing, unless it had already succeeded on the way there.
        // A task that gives up may have.
        !(
          causes.includes(worker) &&
          isPublished &&
          !worker.outputs.some((id) => before.has(id)) &&
          !(worker.kind === 'task' && worker.onGiveUp === event)
        ),
    );
    yield { event, consequences, uncompensated: new Set(uncompensated) };
  }
}

/** Steps on scheduled events, and tasks that no task undoes, are undone by whatever their service does about the failure. */
function takesCompensation({ kind, triggers }: HandlerNode, graph: Graph): boolean {
  return kind === 'step' && triggers.some((id) => graph.event(id).scheduledIn === undefined);
}

function undoneBy(
  consequences: ReadonlySet<string>,
  handlers: readonly HandlerNode[],
  graph: Graph,
): (worker: HandlerNode) => boolean {
  const reactions = [...consequences].flatMap((id) => graph.handlersOf(id)).filter(({ kind }) => kind !== 'action');
  // A task that undoes one task does nothing about another, and a compensation cannot reach the outside world.
  const isTold = ({ kind, service }: HandlerNode): boolean =>
    reactions.some(
      (one) =>
        one.service === service && (one.undoes === undefined || (kind === 'step' && one.kind === 'compensation')),
    );
  return (worker) =>
    takesCompensation(worker, graph) || (worker.kind === 'task' && hasUndoer(worker, handlers))
      ? reactions.some((one) => isUndoing(one, worker))
      : isTold(worker);
}

/** A compensation undoes a step, and a task a task. */
export function isUndoing({ kind, service, undoes }: HandlerNode, worker: HandlerNode): boolean {
  const isOfKind = worker.kind === (kind === 'task' ? 'task' : 'step') && worker.undoes === undefined;
  return isOfKind && service === worker.service && undoes === undoneAs(worker);
}

/** Compensations, and tasks that undo others, that can never run. */
export function* idleCompensations({ handlers, sagas }: Choreography, graph: Graph): Generator<Finding> {
  const ofRepairs = handlers.filter(isRepair).flatMap(({ outputs }) => outputs);
  for (const compensation of handlers.filter(({ undoes }) => undoes !== undefined)) {
    const { triggers, on } = compensation;
    const step = handlers.find((one) => isUndoing(compensation, one));
    const own = sagas.filter((saga) => step && saga.handlers.includes(step.id));
    const opening = unique([...own.flatMap((saga) => openingOf(saga, graph)), ...ofRepairs]);
    const occurs = (passable?: Passable): boolean => {
      const events = graph.from(opening, passable);
      return triggers.some((id) => events.has(id));
    };
    const idle = (problem: string): Finding => ({
      rule: 'idle-compensation',
      ...at(compensation),
      event: on[0],
      problem: `It can never run: ${problem}.`,
      mend: MOVE_COMPENSATION,
    });

    // A step that is in no saga has no start to reason from.
    if (!step || own.length === 0) continue;
    if (!occurs()) {
      yield idle(
        `${on[0]} does not occur in the saga ${listed(
          own.map(({ name }) => name),
          'or',
        )}`,
      );
    } else if (
      !occurs(
        (handler, _from, to) =>
          handler !== step || !step.fails.includes(to) || (step.kind === 'task' && step.onGiveUp === to),
      )
    ) {
      yield idle(`${on[0]} occurs only when ${step.name} has refused, and then there is nothing to undo`);
    }
  }
}
