import { listed } from '../../../util/wording.js';
import type { Choreography, SagaNode } from '../../manifest/choreography.js';
import { type Graph, unique } from '../../manifest/graph.js';
import { MOVE_COMPENSATION } from '../compensations.js';
import { at, type Finding, merged, placesOf } from '../finding.js';
import { isDeadEnd } from '../paths.js';
import { missingDeadlines } from '../waits.js';
import { SUPPOSED } from './bridge.js';
import type { Gaps } from './search.js';
import type { Unsent } from './unsent.js';

/** One finding for each gap, which names both of its sides where both show. */
export function gapFindings(gaps: Gaps, choreography: Choreography, graph: Graph): Finding[] {
  const { unsent, bridges, symptoms } = gaps;
  const deadEnds = symptoms.filter(isDeadEnd);
  const leadingTo = ({ id }: Unsent): Finding[] =>
    deadEnds.filter(({ event }) => bridges.some(({ from, to }) => from === event && to === id));
  const gapOf = (event: Unsent): unknown => (event.isTopicIdle ? event.owner : (leadingTo(event)[0] ?? event.owner));

  const explained = new Set<Finding>();
  const ofUnsent = [...Map.groupBy(unsent, gapOf).values()].map((group) => {
    const isScheduled = ({ id }: Unsent): boolean => graph.event(id).scheduledIn !== undefined;
    const events = group.toSorted((a, b) => Number(isScheduled(a)) - Number(isScheduled(b)));
    const before = unique(events.flatMap(leadingTo));
    for (const one of before) explained.add(one);
    const symptom = merged(events.flatMap((event) => symptomsOf(event, choreography, graph)));
    const real = before.filter(({ handler }) => handler !== SUPPOSED);
    return real.length > 0 ? bothSides(real, events, symptom, graph) : oneSide(events, symptom, choreography, graph);
  });

  const ofActions = symptoms
    .filter(({ rule }) => rule === 'unplaced-action')
    .map((finding) => {
      const { from } =
        bridges.find(({ action }) => action?.service === finding.service && action?.name === finding.handler) ?? {};
      const stop = deadEnds.find(({ event }) => event === from);
      if (!stop) return finding;
      explained.add(stop);
      return { ...merged([finding, stop]), problem: `${finding.problem} So the saga seems to stop at ${from}.` };
    });
  return [...ofUnsent, ...ofActions, ...deadEnds.filter((one) => !explained.has(one) && one.handler !== SUPPOSED)];
}

/** If nothing starts or ends a saga, the service that does both is missing, and so the saga has gaps all along. */
export function withAbsenceAsCause(findings: readonly Finding[], { sagas }: Choreography, graph: Graph): Finding[] {
  const absent = sagas.filter(({ startsWith, endsWith }) =>
    [startsWith, ...endsWith].every((id) => !graph.sendersOf(id)[0]),
  );
  const causeOf = (finding: Finding): SagaNode | Finding => {
    const isOfGap = isDeadEnd(finding) || finding.rule === 'never-emitted' || finding.rule === 'no-deadline';
    const isAbout = ({ name, startsWith, endsWith }: SagaNode): boolean =>
      finding.saga === name || placesOf(finding).some(({ event }) => event === startsWith || endsWith.includes(event!));
    return (isOfGap && absent.find(isAbout)) || finding;
  };
  return [...Map.groupBy(findings, causeOf)].map(([cause, all]) => {
    if ('rule' in cause) return cause;
    const { name, startsWith, endsWith } = cause;
    return merged([
      {
        rule: 'never-emitted',
        saga: name,
        event: startsWith,
        problem: `No service starts or ends the saga ${name}: none emits ${listed([startsWith, ...endsWith], 'or')}.`,
        mend: 'Add the services that do to the configuration, each with its "module" or its "manifest".',
      },
      ...all,
    ]);
  });
}

/** At each handler that reads it, and each saga that starts or ends with it. */
function symptomsOf({ id, readers }: Unsent, { sagas, manifests }: Choreography, graph: Graph): Finding[] {
  const base = { rule: 'never-emitted', event: graph.event(id).type, problem: '', mend: '' } as const;
  return [
    ...readers
      .toSorted((a, b) => Number(a.kind === 'subscription') - Number(b.kind === 'subscription'))
      .map((reader) => ({ ...base, ...at(reader) })),
    ...sagas
      .filter(({ startsWith, endsWith }) => startsWith === id || endsWith.includes(id))
      .map(({ name }) => {
        const { service } = manifests.find((one) => one.sagas.some((saga) => saga.name === name))!;
        return { ...base, service, saga: name };
      }),
  ];
}

function bothSides(before: readonly Finding[], events: readonly Unsent[], symptom: Finding, graph: Graph): Finding {
  const [first] = before as [Finding];
  const stops = before.map(({ event }) => event!);
  const isUnhandled = before.every(({ rule }) => rule === 'unhandled');
  const stop = isUnhandled
    ? `nothing handles ${listed(stops, 'or')}`
    : `nothing that handles ${listed(stops, 'or')} leads to an ending`;
  const sent = sending(events, graph);
  const link = isUnhandled
    ? `Add the handler of ${listed(stops)} that ${sent}.`
    : `Add a handler of ${listed(stops)} that ${sent}, or declare that in one that is there.`;
  return {
    ...merged([...before, symptom]),
    problem: `The saga ${first.saga} has a gap: ${stop}, and ${unsentPhrase(events, graph)}.`,
    mend: `${link} ${elsewhere(events, graph)}`.trim(),
  };
}

function oneSide(events: readonly Unsent[], symptom: Finding, choreography: Choreography, graph: Graph): Finding {
  const [{ id, readers }] = events as [Unsent];
  const { type, scheduledIn } = graph.event(id);
  const saga = choreography.sagas.find(({ startsWith, endsWith }) => startsWith === id || endsWith.includes(id));
  if (events.length === 1 && !saga && readers.every(({ undoes }) => undoes !== undefined)) {
    const problem = `It can never run: ${unsentPhrase(events, graph)}.`;
    return { ...symptom, rule: 'idle-compensation', problem, mend: MOVE_COMPENSATION };
  }
  // Of a deadline, it says more to name the wait that is left open.
  const waits = choreography.sagas.flatMap((one) => missingDeadlines(one, graph));
  const wait =
    scheduledIn && events.length === 1 && waits.find(({ problem }) => problem.endsWith(` its deadline, ${type}.`));
  if (wait) return merged([wait, symptom]);

  const reader = readers.find(({ service, name }) => service === symptom.service && name === symptom.handler);
  const use = reader
    ? `It ${reader.kind === 'action' ? 'follows' : 'handles'}`
    : `The saga ${saga!.name} ${saga!.startsWith === id ? 'starts' : 'ends'} with`;
  const rest = events.length > 1 ? ` Likewise, ${unsentPhrase(events.slice(1), graph)}.` : '';
  return {
    ...symptom,
    problem: `${use} ${type}, which ${scheduledIn ? `nothing in ${scheduledIn} schedules` : 'no service emits'}.${rest}`,
    mend: `Add the handler or @Action that ${sending(events, graph)}, or declare that in one that is there. ${elsewhere(events, graph)}`.trim(),
  };
}

function elsewhere(events: readonly Unsent[], graph: Graph): string {
  const idle = events.find(({ isTopicIdle }) => isTopicIdle);
  const add = 'add its manifest to the configuration';
  if (idle) return `Nothing writes to the topic ${graph.event(idle.id).topic}: if a service elsewhere does, ${add}.`;
  const { topic, scheduledIn } = graph.event(events[0]!.id);
  if (scheduledIn !== undefined) return '';
  return `${topic === undefined ? 'No manifest defines that event, so check its spelling. ' : ''}If a service elsewhere does that, ${add}.`;
}

function sending(events: readonly Unsent[], graph: Graph): string {
  const [emitted, scheduled] = typesOf(events, graph).map((types) => listed(types));
  return [emitted && `emits ${emitted}`, scheduled && `schedules ${scheduled}`].filter(Boolean).join(' and ');
}

function unsentPhrase(events: readonly Unsent[], graph: Graph): string {
  const [emitted, scheduled] = typesOf(events, graph).map((types) => listed(types, 'or'));
  const phrases = [
    emitted && `no service emits ${emitted}`,
    scheduled &&
      `nothing in ${events.map(({ id }) => graph.event(id).scheduledIn).find(Boolean)} schedules ${scheduled}`,
  ];
  return phrases.filter(Boolean).join(', and ');
}

/** The published ones, then the scheduled. */
function typesOf(events: readonly Unsent[], graph: Graph): string[][] {
  const nodes = events.map(({ id }) => graph.event(id));
  return [true, false].map((published) =>
    nodes.filter(({ scheduledIn }) => published === (scheduledIn === undefined)).map(({ type }) => type),
  );
}
