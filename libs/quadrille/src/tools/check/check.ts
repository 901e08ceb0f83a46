import type { Choreography } from '../manifest/choreography.js';
import { Graph } from '../manifest/graph.js';
import { disagreements, idleUpgrades, missingSchemas } from './agreement.js';
import { isUndoing } from './compensations.js';
import { missingContexts } from './context.js';
import { type Finding, merged, withoutRepeats } from './finding.js';
import { gapFindings, withAbsenceAsCause } from './gaps/findings.js';
import { bridgeGaps, type Gaps } from './gaps/search.js';
import { badGiveUps } from './give-ups.js';
import { unboundedServiceWaits } from './service-waits.js';

/**
 * Everything that is wrong with a choreography as it stands, with one finding for each mistake. `breakingChanges` finds
 * what is wrong with a change.
 */
export function checkChoreography(choreography: Choreography): Finding[] {
  return mistakesIn(choreography, bridgeGaps(choreography));
}

/** What may well be meant, and so fails no check: waits for another service that have no deadline. */
export function warningsOf(choreography: Choreography): Finding[] {
  return openWaitsIn(bridgeGaps(choreography));
}

/** Both, from one search of the gaps. */
export function review(choreography: Choreography): { mistakes: Finding[]; warnings: Finding[] } {
  const gaps = bridgeGaps(choreography);
  return { mistakes: mistakesIn(choreography, gaps), warnings: openWaitsIn(gaps) };
}

function mistakesIn(choreography: Choreography, gaps: Gaps): Finding[] {
  const graph = new Graph(choreography);
  const ofPaths = [...gapFindings(gaps, choreography, graph), ...gaps.remaining];
  return [
    ...withoutRepeats([...disagreements(choreography)]),
    ...missingSchemas(choreography),
    ...idleUpgrades(choreography),
    ...badGiveUps(choreography),
    ...missingContexts(choreography, graph),
    ...withIdleAsCause(withAbsenceAsCause(ofPaths, choreography, graph), choreography),
  ];
}

function openWaitsIn({ bridged }: Gaps): Finding[] {
  const graph = new Graph(bridged);
  return bridged.sagas.flatMap((saga) => unboundedServiceWaits(saga, graph));
}

/** A compensation that can never run is why its step is not undone. */
function withIdleAsCause(findings: readonly Finding[], { handlers }: Choreography): Finding[] {
  const handlerAt = ({ service, handler, event }: Finding): Choreography['handlers'][number] | undefined =>
    handlers.find((one) => one.service === service && one.name === handler && one.on[0] === event);
  const idle = findings.filter(({ rule }) => rule === 'idle-compensation');
  const causeOf = (finding: Finding): Finding => {
    const worker = finding.rule === 'no-compensation' && handlerAt(finding);
    return (worker && idle.find((one) => isUndoing(handlerAt(one) ?? worker, worker))) || finding;
  };
  return [...Map.groupBy(findings, causeOf)].map(([cause, all]) => {
    const [effect] = all.filter((one) => one !== cause);
    if (!effect) return cause;
    const problem = `${cause.problem} ${effect.problem.replace('Nothing undoes it', `So nothing undoes ${effect.handler}`)}`;
    return { ...merged([cause, ...all]), problem };
  });
}
