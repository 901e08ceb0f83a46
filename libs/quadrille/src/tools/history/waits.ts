import type { PendingJob } from '../../model/admin-records.js';
import { duration } from '../../util/wording.js';
import { unique } from '../manifest/graph.js';
import { publishedBefore } from './causes.js';
import type { Facts, Wait } from './facts.js';

/** The latest wait on the outside world that nothing has answered. */
export function waitOf({ graph, progress, entries, now }: Facts): Wait | undefined {
  const events = entries.map(({ event }) => event).sort((a, b) => +a.time - +b.time);
  const open = graph.handlersNamed(progress?.saga.handlers ?? []).flatMap((action) => {
    const answers = action.outputs.flatMap((id) => [
      ...graph.from([id], (_handler, from) => graph.event(from).scheduledIn !== undefined),
    ]);
    return action.waits.flatMap(({ after }) => {
      const cues = publishedBefore(after, graph);
      const at = events.findLastIndex(({ type }) => cues.includes(type ?? ''));
      const answered = events
        .slice(at + 1)
        .some(({ type }) => answers.includes(type ?? '') && !graph.event(type!).notice);
      // An action that follows its own event may be owed by several parties, and one's answer leaves the others'.
      return at < 0 || (answered && !action.outputs.includes(after)) ? [] : { at, action };
    });
  });
  const latest = Math.max(...open.map(({ at }) => at));
  const cue = events[latest];
  if (!cue) return undefined;
  const actions = open.filter(({ at }) => at === latest).map(({ action }) => action);
  const whom = unique(actions.map(({ by, service, name }) => by ?? `${name} in ${service}`));
  const who = whom.join(' or ');
  const sentence = `Waiting ${duration(+now - +cue.time)} for ${who} to act, since ${cue.type}.`;
  return { who, event: cue.type, since: cue.time, sentence };
}

/** The next timer that the declarations call a deadline, or that leads to an ending. */
export function deadlineOf(timers: readonly PendingJob[], { graph, progress, now }: Facts): string {
  const saga = progress!.saga;
  const declared = graph.handlersNamed(saga.handlers).flatMap(({ waits }) => waits.map(({ deadline }) => deadline));
  const deadlines = new Set([...declared, ...graph.to(saga.endsWith)]);
  const next = timers.find(({ service, type }) => deadlines.has(`${service}/${type}`));
  return next ? ` The deadline ${next.type} falls in ${duration(+next.dueAt! - +now)}.` : '';
}
