import { listed } from '../../util/wording.js';
import type { HandlerNode, SagaNode } from '../manifest/choreography.js';
import { expected, type Graph, isRepair } from '../manifest/graph.js';
import { openingOf } from '../manifest/sagas.js';
import { at, type Finding } from './finding.js';

/** Events at which a saga stops short: nobody handles them, or nothing that follows from them ends it. */
export function* deadEnds(saga: SagaNode, graph: Graph): Generator<Finding> {
  const endings = new Set(saga.endsWith);
  const ends = graph.to(endings, expected);
  const [start, ...besides] = openingOf(saga, graph) as [string, ...string[]];
  const isPublished = (id: string): boolean => graph.event(id).scheduledIn === undefined;
  // A branch that only does work for the saga to undo has no ending to reach.
  const opening = [start, ...besides.filter((id) => !isPublished(id) || ends.has(id))];
  const followed = graph.from(opening);
  // What comes only after an ending or a notice, as a refund or an email does, has no saga to finish.
  const underWay = graph.from(opening, (_, from) => !endings.has(from) && !graph.event(from).notice);
  const goesOnBeside = opening.slice(1).some(isPublished);
  const carriers = saga.events.filter((id) => {
    const onlyInforms = graph.event(id).notice && (id !== start || goesOnBeside);
    return followed.has(id) && isPublished(id) && !onlyInforms && (id === start || !endings.has(id));
  });
  const stuck = new Set(carriers.filter((id) => underWay.has(id) && !ends.has(id)));

  /** Whether the saga could do without it. If not, calling it a notice would only move the finding. */
  function mayBeNotice(event: string): boolean {
    if (event === start) return goesOnBeside;
    const goesOn = ({ emits, fails }: HandlerNode): boolean =>
      !fails.includes(event) && emits.some((id) => ends.has(id));
    return !underWay.has(event) || graph.sendersOf(event).every(goesOn);
  }

  for (const event of carriers) {
    const handlers = graph.handlersOf(event).filter((handler) => expected(handler, event, event));
    const senders = graph.sendersOf(event);
    const about = { ...at(senders.find((one) => !isRepair(one)) ?? senders[0]), saga: saga.name, event };
    const orNotice = mayBeNotice(event) ? ' If the saga does not depend on it, define it with "notice: true".' : '';
    if (handlers.length === 0) {
      const next = underWay.has(event) ? `, and emit what leads to ${listed(saga.endsWith, 'or')}` : '';
      yield {
        rule: 'unhandled',
        ...about,
        problem: `It emits ${event} in the saga ${saga.name}, and no step, compensation or task handles that.`,
        mend: `Handle it in the service that should act next${next}.${orNotice}`,
      };
    } else if (stuck.has(event) && isLast(event, stuck, graph)) {
      yield {
        rule: 'no-ending',
        ...about,
        problem:
          `It emits ${event}, after which the saga ${saga.name} reaches no ending: nothing that ` +
          `${listed(handlers.map(({ name }) => name))} can send leads to ${listed(saga.endsWith, 'or')}.`,
        mend: `Have a handler of it emit what comes next, or say which @Action "follows" it.${orNotice}`,
      };
    }
  }
}

/** No event before a dead end reaches an ending either. Only the last is reported, since that is where to look. */
function isLast(event: string, stuck: ReadonlySet<string>, graph: Graph): boolean {
  const before = graph.to([event], expected);
  return [...graph.from([event], expected)].every((id) => !stuck.has(id) || before.has(id));
}
