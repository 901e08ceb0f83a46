import { listed } from '../../util/wording.js';
import { type Finding, placesOf } from './finding.js';
import { isDeadEnd } from './paths.js';
import { type Placed, ReleaseIndex } from './release-index.js';
import type { Release, Snapshot } from './snapshot.js';

/**
 * The findings and the breaking changes together. A handler that has gone since the snapshot shows in both, as the gap
 * that it leaves and as a danger to sagas in flight. Those become one finding, which can then name the handler.
 */
export function withRemovals(
  findings: readonly Finding[],
  breaks: readonly Finding[],
  deployed: Snapshot | undefined,
  next: Release,
): Finding[] {
  if (deployed?.format !== 2) return [...findings, ...breaks];
  const after = new ReleaseIndex(next);
  const gone = new ReleaseIndex(deployed).handlers.filter(
    (one) => one.kind !== 'subscription' && !after.counterpartOf(one),
  );
  const causes = findings.map((finding) => gone.filter((handler) => leavesGap(handler, finding, after)));
  // What undid a handler has to go with it.
  const explained = gone.filter((one) => causes.flat().some((cause) => cause === one || undoes(one, cause)));

  const named = findings.map((finding, at): Finding => {
    const names = listed(causes[at]!.map(({ service, name }) => `${name} in ${service}`));
    if (!names) return finding;
    return {
      ...finding,
      problem: `${finding.problem} The snapshot has ${names} for that, and sagas in flight may need it.`,
    };
  });
  return [...named, ...breaks.filter((one) => !explained.some((handler) => isAboutRemoval(one, handler, after)))];
}

function leavesGap(handler: Placed, finding: Finding, after: ReleaseIndex): boolean {
  const { service, on, emits, schedules } = handler;
  const places = placesOf(finding);
  if (finding.rule === 'no-compensation') {
    const isUndone = (type: string): boolean => Boolean(handler.undoes?.split('+').includes(type));
    return places.some(
      (place) => place.service === service && (isUndone(place.event!) || schedules.includes(place.event!)),
    );
  }
  if (finding.rule === 'no-deadline') {
    const waits = after.handlers.flatMap(({ waits }) => waits).filter((wait) => wait.after === finding.event);
    if (waits.some(({ deadline }) => on.includes(deadline!))) return true;
  }
  const stops = isDeadEnd(finding);
  if (!stops && finding.rule !== 'never-emitted' && finding.rule !== 'no-deadline') return false;
  const unsent = (stops || finding.rule === 'no-deadline' ? places.slice(1) : places).map(({ event }) => event!);
  const cues = [...on, ...handler.waits.map(({ after }) => after)];
  return (stops && cues.includes(finding.event!)) || [...emits, ...schedules].some((type) => unsent.includes(type));
}

function undoes({ service, undoes }: Placed, worker: Placed): boolean {
  return service === worker.service && undoes === worker.on.join('+');
}

function isAboutRemoval({ rule, service, handler, event }: Finding, removed: Placed, after: ReleaseIndex): boolean {
  if (rule === 'breaks-sagas')
    return (
      service === removed.service && handler === removed.name && (removed.kind === 'action' || event === removed.on[0])
    );
  // With no handler, this is the finding that nothing handles an event any more.
  const isUnread = !after.formsOf(event ?? '').some(({ read }) => read);
  return rule === 'breaks-stored-events' && handler === undefined && isUnread && removed.on.includes(event!);
}
