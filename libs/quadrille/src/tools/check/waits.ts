import { listed } from '../../util/wording.js';
import type { Choreography, HandlerNode, SagaNode, Wait } from '../manifest/choreography.js';
import { automatic, expected, type Graph, isRepair } from '../manifest/graph.js';
import { openingOf } from '../manifest/sagas.js';
import { at, type Finding, merged } from './finding.js';

/** Actions that move a saga on and have no `follows`. The other rules cannot see that the saga waits for those. */
export function* unplacedActions({ handlers, sagas }: Choreography, graph: Graph): Generator<Finding> {
  const starters = new Set(sagas.flatMap((saga) => saga.starters));
  const loose = handlers
    .filter(({ id, kind, follows }) => kind === 'action' && !follows.length && !starters.has(id))
    .filter((action) => !isRepair(action));

  for (const saga of sagas) {
    const members = new Set([...saga.events, ...saga.endsWith]);
    const ends = graph.to(saga.endsWith, automatic);
    for (const action of loose) {
      const moves = action.outputs
        .map((id) => graph.event(id))
        .filter(({ id, notice, scheduledIn }) => ends.has(id) || (members.has(id) && !notice && !scheduledIn));
      if (moves.length === 0) continue;
      yield {
        rule: 'unplaced-action',
        ...at(action),
        saga: saga.name,
        event: moves[0]?.type,
        problem: `It moves the saga ${saga.name} on with ${listed(moves.map(({ type }) => type))}, and does not say when.`,
        mend: 'Add "follows: [{ event, deadline }]" to its @Action, or "follows: [{ event, optional: true }]" if the saga does not wait for it.',
      };
    }
  }
}

/** One finding for each deadline that is at fault, however many waits name it. */
export function missingDeadlines(saga: SagaNode, graph: Graph): Finding[] {
  const faults = graph.handlersNamed(saga.handlers).flatMap((action) =>
    action.waits.flatMap((wait) => {
      const fault = wait.unbounded === undefined && saga.events.includes(wait.after) && faultOf(wait, saga, graph);
      if (!fault) return [];
      const event = graph.event(wait.after).type;
      const finding: Finding = {
        rule: 'no-deadline',
        ...at(action),
        saga: saga.name,
        event,
        problem: `After ${event} the saga ${saga.name} waits for ${action.by ?? 'this action'}, ${fault.problem}.`,
        mend: fault.mend,
      };
      return { cause: wait.deadline === undefined ? finding : fault.problem, finding };
    }),
  );
  return [...Map.groupBy(faults, ({ cause }) => cause).values()].map((same) =>
    merged(same.map(({ finding }) => finding)),
  );
}

/** The events that a saga can reach before any of these handlers has run. */
export function reachedBefore(setters: readonly HandlerNode[], saga: SagaNode, graph: Graph): Set<string> {
  const setsIt = (event: string): boolean =>
    setters.some((one) => one.kind !== 'action' && one.triggers.includes(event));
  if (saga.starters.length > 0 && saga.starters.every((id) => setters.some((one) => one.id === id))) return new Set();
  // The events of the opening are sent together, so a step on one of them covers the others.
  const opening = openingOf(saga, graph).filter((id) => graph.event(id).scheduledIn === undefined);
  if (opening.some(setsIt)) return new Set();
  const reached = graph.fromAll(opening, (handler, from) => !setsIt(from) && !setters.includes(handler));
  return new Set([...reached].filter((id) => !setsIt(id)));
}

function faultOf({ after, deadline }: Wait, saga: SagaNode, graph: Graph): Pick<Finding, 'problem' | 'mend'> | null {
  if (deadline === undefined) {
    return {
      problem: 'with no deadline',
      mend: 'Schedule an event that ends the wait and name it as "deadline" in "follows", or say why it may last for ever in "unbounded".',
    };
  }
  const { type, scheduledIn } = graph.event(deadline);
  const setters = scheduledIn === undefined ? [] : graph.sendersOf(deadline);
  const setIt = `Schedule ${type} in a handler that always runs by the time of ${graph.event(after).type}.`;
  if (setters.length === 0) {
    const handleIt = ` Give it a @Step that leads to ${listed(saga.endsWith, 'or')}.`;
    return {
      problem: `and nothing schedules its deadline, ${type}`,
      mend: setIt + (graph.handlersOf(deadline)[0] ? '' : handleIt),
    };
  }

  if (reachedBefore(setters, saga, graph).has(after)) {
    return { problem: `and can get there without having scheduled its deadline, ${type}`, mend: setIt };
  }
  // The deadline has to lead to an ending without the action that it is waiting for.
  const wayOut = graph.from([deadline], (handler, from, to) => from !== after && expected(handler, from, to));
  if (saga.endsWith.some((ending) => wayOut.has(ending))) return null;
  return {
    problem: `and its deadline, ${type}, leads to no ending`,
    mend: `Have the handler of ${type} emit something that leads to ${listed(saga.endsWith, 'or')}.`,
  };
}
