import { counted, duration, listed } from '../../util/wording.js';
import { unique } from '../manifest/graph.js';
import { OR } from './causes.js';
import type { Awaited, Facts, Wait } from './facts.js';
import { joinText } from './joins.js';
import { droppedWorkOf, isTimer, pendingWorkOf, quoted } from './pending-work.js';
import type { SagaProgress } from './progress.js';
import { deadlineOf, waitOf } from './waits.js';

export interface Verdict {
  /**
   * `settled` has not ended, and an operator has dealt with it by other means. `idle` is a key that is no saga's, with
   * nothing under way.
   */
  readonly state: SagaProgress['state'] | 'stuck' | 'settled' | 'idle';
  /** What it is waiting for, from whom and since when; or how it ended. */
  readonly summary: string;
  /** The same, where it is waiting for something that has a name. */
  readonly waitingFor: Awaited | null;
  /** The ids of its dead letters. */
  readonly deadLetters: readonly string[];
  /** Whether an operator may mark it settled: nothing of it is failing, and it has lost work or has none left. */
  readonly canSettle: boolean;
  /** When it could become stuck, if no event comes first. */
  readonly reviewAt: Date | null;
}

/**
 * The first of these that applies decides: pending work that is overdue or needs an operator; dropped work; an ending;
 * other pending work; a settling; a wait on the outside world; a timer. A saga with none of those is stuck once it has
 * been quiet for `stuckAfter`.
 */
export function verdictOf(facts: Facts): Verdict {
  const { progress, entries, jobs, repairs, errors, now, stuckAfter } = facts;
  const deadLetters = jobs.filter(({ state }) => state === 'dead').map(({ id }) => id);
  const pending = [...pendingWorkOf(facts)].sort(
    (a, b) => Number(b.final ?? 0) - Number(a.final ?? 0) || +a.since - +b.since,
  );
  const [urgent] = pending;
  const isOverdue = urgent !== undefined && (urgent.final === true || +now - +urgent.since >= stuckAfter);
  const failing = pending.find((work) => work.failing);
  const [dropped] = droppedWorkOf(facts);
  const timers = jobs.filter((job) => isTimer(job, now)).sort((a, b) => +a.dueAt! - +b.dueAt!);
  const running = progress?.state === 'running';
  const isAtRest = running && !urgent && timers.length === 0;
  const verdict = (state: Verdict['state'], summary: string, from?: Date | null, wait?: Wait): Verdict => ({
    ...{ state, summary: summary + joinsOf(facts), deadLetters },
    waitingFor: wait ? { who: wait.who, event: wait.event, since: wait.since } : null,
    canSettle: !isOverdue && !failing && (dropped !== undefined || (isAtRest && state !== 'settled')),
    reviewAt: errors.length > 0 ? now : from ? new Date(+from + stuckAfter) : null,
  });
  const stillFailing = failing ? ` ${failing.sentence}` : '';
  const deadline = running ? deadlineOf(timers, facts) : '';

  if (isOverdue) return verdict('stuck', urgent.sentence + deadline, now, urgent);
  if (dropped) return verdict('stuck', dropped.sentence + stillFailing + deadline, now, dropped);
  const next = urgent?.since ?? timers[0]?.dueAt;
  if (progress && !running) return verdict(progress.state, endingOf(progress, facts) + stillFailing, next, urgent);
  if (urgent) return verdict('running', urgent.sentence + deadline, next, urgent);

  const last = entries.map(({ event }) => event).sort((a, b) => +b.time - +a.time)[0];
  if (!progress || !last) {
    const unknown = errors.length > 0 ? 'Nothing has this id, as far as can be seen.' : 'Nothing has this id.';
    return verdict('idle', last ? 'These events share a key, and belong to no saga.' : unknown, next);
  }
  const settling = repairs.findLast(({ action }) => action === 'settle');
  if (settling && isAtRest && settling.time >= last.time) {
    return verdict('settled', `It has not ended.${settlingOf(facts)} Another event would set it running again.`);
  }
  const wait = waitOf(facts);
  if (wait) return verdict('running', wait.sentence + (deadline || withoutDeadline(facts)), next, wait);

  const nothingSince = `Nothing has followed ${last.type ?? 'its last message'} for ${duration(+now - +last.time)}`;
  if (errors.length > 0) return verdict('running', `${nothingSince}, and not every database can be asked why.`);
  const [timer] = timers;
  if (timer) {
    const due = { who: timer.service, event: timer.type, since: last.time, sentence: `${nothingSince}.${deadline}` };
    return verdict('running', due.sentence, next, due);
  }
  if (+now - +last.time < stuckAfter) return verdict('running', `${nothingSince}.`, last.time);
  const unasked = entries.flatMap(({ event, reactions }) =>
    reactions.filter(({ state }) => state === 'unknown' && event === last).map(({ service }) => service),
  );
  if (unasked.length === 0) {
    return verdict(
      'stuck',
      `${nothingSince}, and no service has work or a deadline for it: a step emitted nothing.`,
      now,
    );
  }
  const who = unique(unasked).join(' or ');
  const sentence = `${nothingSince}, and it is waiting for ${who}, whose progress cannot be seen from here.`;
  return verdict('stuck', sentence, now, { who, event: last.type, since: last.time, sentence });
}

function withoutDeadline({ errors }: Facts): string {
  return errors.length > 0 ? ' Not every database can be asked for a deadline.' : ' It has no deadline.';
}

function joinsOf({ joins: [first, ...others] }: Facts): string {
  if (!first) return '';
  return ` The join in ${joinText(first)}${others.length > 0 ? `, and ${counted(others.length, 'other join')} for more` : ''}.`;
}

function settlingOf({ repairs }: Facts): string {
  const settling = repairs.findLast(({ action }) => action === 'settle');
  return settling
    ? ` Marked settled by ${settling.who}${settling.why === null ? '' : `: ${quoted(settling.why)}`}.`
    : '';
}

function endingOf({ saga, state, ending }: SagaProgress, facts: Facts): string {
  const { entries, errors } = facts;
  const timeOf = (type?: string): number | undefined =>
    entries.find(({ event }) => event.type === type)?.event.time.getTime();
  const [start, end] = [timeOf(saga.startsWith), timeOf(ending)];
  const ended = `Ended with ${ending}${start && end ? ` after ${duration(end - start)}` : ''}`;
  const doubt = errors.length > 0 ? ' Not every database can be asked whether it has done its part.' : '';
  const afterwards = settlingOf(facts) + doubt;
  if (state === 'completed') return `${ended}.${afterwards}`;

  const first = entries.find(({ role }) => role === 'failure');
  const through = first?.through?.split(OR) ?? [];
  const isOverdue = saga.deadlines.some((id) => through.includes(facts.graph.event(id).type));
  const cause =
    first?.event.type === ending || isOverdue
      ? (first?.through ?? (first?.by && `what ${first.by} did`))
      : first?.event.type;
  const undoings = entries.flatMap(({ event }) => saga.compensatesWith?.find((type) => type === event.type) ?? []);
  const why = cause
    ? `, because of ${cause}`
    : first || undoings.length === 0
      ? ''
      : `, undone in part or whole by ${listed(undoings)}`;
  const undoers = entries
    .flatMap(({ reactions }) => reactions)
    .filter(({ undoes, state }) => undoes !== undefined && state === 'done')
    .map(({ service }) => service);
  const undone = undoers.length > 0 ? ` Compensated by ${new Intl.ListFormat('en').format(unique(undoers))}.` : '';
  return `${ended}${why}.${undone}${afterwards}`;
}
