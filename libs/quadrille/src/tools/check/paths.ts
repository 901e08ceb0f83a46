import type { Choreography } from '../manifest/choreography.js';
import { Graph } from '../manifest/graph.js';
import { idleCompensations, missingCompensations } from './compensations.js';
import { cycles } from './cycles.js';
import { deadEnds } from './endings.js';
import type { Finding } from './finding.js';
import { idleJoins } from './joins.js';
import { missingDeadlines, unplacedActions } from './waits.js';

/** The rules that follow paths through the graph. One missing link can mislead them all, which `bridgeGaps` prevents. */
export function pathFindings(choreography: Choreography): Finding[] {
  const graph = new Graph(choreography);
  return [
    ...unplacedActions(choreography, graph),
    ...choreography.sagas.flatMap((saga) => [
      ...deadEnds(saga, graph),
      ...missingCompensations(saga, graph),
      ...missingDeadlines(saga, graph),
    ]),
    ...idleCompensations(choreography, graph),
    ...idleJoins(choreography, graph),
    ...cycles(choreography, graph),
  ];
}

export function isDeadEnd({ rule }: Finding): boolean {
  return rule === 'unhandled' || rule === 'no-ending';
}
