import type { Choreography, HandlerNode } from '../manifest/choreography.js';
import type { Graph } from '../manifest/graph.js';
import { at, type Finding } from './finding.js';

/** Handlers that can set each other off for ever, with nobody outside to stop them. Cycles that touch are one finding. */
export function* cycles({ handlers }: Choreography, graph: Graph): Generator<Finding> {
  const reported = new Set<string>();
  for (const handler of handlers.filter(isUnchecked)) {
    if (handler.triggers.some((id) => reported.has(id))) continue;
    const path = shortestCycle(handler, graph);
    if (!path) continue;
    const before = graph.to(path, isUnchecked);
    for (const id of graph.from(path, isUnchecked)) if (before.has(id)) reported.add(id);
    const types = path.map((id) => graph.event(id).type);
    yield {
      rule: 'cycle',
      ...at(handler),
      event: types.at(-1),
      problem: `It can set itself off for ever: ${[types.at(-1), ...types].join(' → ')}.`,
      mend: 'Break the cycle or, if it is meant, say what ends it in "loopsUntil" on one of its handlers.',
    };
  }
}

/** It needs nobody from outside, and does not say what would end a loop. */
function isUnchecked({ kind, loopsUntil }: HandlerNode): boolean {
  return kind !== 'action' && loopsUntil === undefined;
}

/** The events from one of a handler's outputs round to its trigger. */
function shortestCycle(start: HandlerNode, graph: Graph): string[] | undefined {
  const cameFrom = new Map<string, string | undefined>(start.outputs.map((id) => [id, undefined]));
  for (const event of cameFrom.keys()) {
    if (start.triggers.includes(event)) {
      const path = [];
      for (let id: string | undefined = event; id !== undefined; id = cameFrom.get(id)) path.push(id);
      return path.reverse();
    }
    for (const { outputs } of graph.handlersOf(event).filter(isUnchecked)) {
      for (const next of outputs) if (!cameFrom.has(next)) cameFrom.set(next, event);
    }
  }
  return undefined;
}
