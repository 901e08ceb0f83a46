import { listed } from '../../util/wording.js';
import type { Choreography, SagaNode, Wait } from '../manifest/choreography.js';
import { automatic, expected, type Graph } from '../manifest/graph.js';
import { at, type Finding } from './finding.js';

/** Actions that move a saga on and have no `follows`. The other rules cannot see that the saga waits for those. */
export function* unplacedActions({ handlers, sagas }: Choreography, graph: Graph): Generator<Finding> {
  const starters = new Set(sagas.flatMap((saga) => saga.starters));
  const loose = handlers.filter(({ id, kind, follows }) => kind === 'action' && !follows.length && !starters.has(id));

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

export function* missingDeadlines(saga: SagaNode, graph: Graph): Generator<Finding> {
  for (const action of graph.handlersNamed(saga.handlers)) {
    for (const wait of action.waits) {
      if (wait.unbounded !== undefined || !saga.events.includes(wait.after)) continue;
      const fault = faultOf(wait, saga, graph);
      if (!fault) continue;
      const event = graph.event(wait.after).type;
      yield {
        rule: 'no-deadline',
        ...at(action),
        saga: saga.name,
        event,
        problem: `After ${event} the saga ${saga.name} waits for ${action.by ?? 'this action'}, ${fault.problem}.`,
        mend: fault.mend,
      };
    }
  }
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
  if (setters.length === 0) return { problem: `and nothing schedules its deadline, ${type}`, mend: setIt };

  const setsIt = (event: string): boolean =>
    setters.some((one) => one.kind !== 'action' && one.triggers.includes(event));
  const setAtStart = saga.starters.length > 0 && saga.starters.every((id) => setters.some((one) => one.id === id));
  const unguarded = graph.from([saga.startsWith], (handler, from) => !setsIt(from) && !setters.includes(handler));
  if (!setAtStart && unguarded.has(after) && !setsIt(after)) {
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
