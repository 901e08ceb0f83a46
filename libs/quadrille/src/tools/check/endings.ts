import { listed } from '../../util/wording.js';
import type { SagaNode } from '../manifest/choreography.js';
import { expected, type Graph } from '../manifest/graph.js';
import { openingOf } from '../manifest/sagas.js';
import { at, type Finding } from './finding.js';

/** Events at which a saga stops short: nobody handles them, or nothing that follows from them ends it. */
export function* deadEnds(saga: SagaNode, graph: Graph): Generator<Finding> {
  const endings = new Set(saga.endsWith);
  const ends = graph.to(endings, expected);
  // What comes only after an ending or a notice, as a refund or an email does, has no saga to finish.
  const underWay = graph.from(openingOf(saga, graph), (_, from) => !endings.has(from) && !graph.event(from).notice);
  const carriers = saga.events.filter((id) => {
    const { notice, scheduledIn } = graph.event(id);
    return id === saga.startsWith || (!notice && scheduledIn === undefined && !endings.has(id));
  });
  const stuck = new Set(carriers.filter((id) => underWay.has(id) && !ends.has(id)));

  for (const event of carriers) {
    const handlers = graph.handlersOf(event).filter((handler) => expected(handler, event, event));
    const about = { ...at(graph.sendersOf(event)[0]), saga: saga.name, event };
    if (handlers.length === 0) {
      yield {
        rule: 'unhandled',
        ...about,
        problem: `It emits ${event} in the saga ${saga.name}, and no step, compensation or task handles that.`,
        mend: 'Handle it in the service that should act next or, if it only informs, define it with "notice: true".',
      };
    } else if (stuck.has(event) && isLast(event, stuck, graph)) {
      yield {
        rule: 'no-ending',
        ...about,
        problem:
          `It emits ${event}, after which the saga ${saga.name} reaches no ending: nothing that ` +
          `${listed(handlers.map(({ name }) => name))} can send leads to ${listed(saga.endsWith, 'or')}.`,
        mend: 'Have a handler of it emit what comes next, or say which @Action "follows" it. If the saga does not depend on it, define it with "notice: true".',
      };
    }
  }
}

/** No event before a dead end reaches an ending either. Only the last is reported, since that is where to look. */
function isLast(event: string, stuck: ReadonlySet<string>, graph: Graph): boolean {
  const before = graph.to([event], expected);
  return [...graph.from([event], expected)].every((id) => !stuck.has(id) || before.has(id));
}
