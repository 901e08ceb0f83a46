import type { PendingJob } from '../../model/admin-records.js';
import type { RepairItem } from '../../model/repairs/records.js';
import { counted, duration } from '../../util/wording.js';
import type { Facts, Wait } from './facts.js';

const MAX_QUOTED = 200;
const OPERATOR = 'an operator';

/** Work that the services have yet to do for the saga, as opposed to a wait on the outside world. */
export interface PendingWork extends Wait {
  /** No wait will end it: an operator has to act. */
  readonly final?: boolean;
  /** It has been tried, and has failed. */
  readonly failing?: boolean;
}

export function isTimer(
  { state, attempts, dueAt }: Pick<PendingJob, 'state' | 'attempts' | 'dueAt'>,
  now: Date,
): boolean {
  return state === 'waiting' && attempts === 0 && dueAt !== null && dueAt > now;
}

export function* pendingWorkOf(facts: Facts): Iterable<PendingWork> {
  const { entries, jobs, unpublished, now } = facts;
  for (const job of jobs) if (job.state !== 'held' && !isTimer(job, now)) yield workOf(job, facts);
  for (const { service: who, type: event, time: since, refusal } of unpublished) {
    const subject = waiting(since, now, `${event} to leave the outbox of ${who}`);
    const sentence = refusal === null ? `${subject}.` : `${subject}, but Kafka refuses it: ${quoted(refusal)}.`;
    yield { who, event, since, sentence, final: refusal !== null };
  }
  for (const { event, reactions } of entries) {
    for (const { service: who } of reactions.filter(({ state }) => state === 'pending')) {
      const sentence = `${waiting(event.time, now, `${who} to read ${event.type} from Kafka`)}.`;
      yield { who, event: event.type, since: event.time, sentence };
    }
  }
}

function workOf(job: PendingJob, { held: heldBy, now }: Facts): PendingWork {
  const { id, service, state, attempts, type, createdAt, dueAt } = job;
  const error = quoted(job.error ?? '');
  const isOverdue = state === 'waiting' && attempts === 0;
  const since = (isOverdue && dueAt) || createdAt;
  const subject = waiting(since, now, `${service} to handle ${type ?? 'a message'}`);
  const work = (sentence: string, from = since): PendingWork => ({ who: service, event: type, since: from, sentence });
  if (state === 'dead') {
    const held = heldBy.get(service) ?? 0;
    const behind = held > 0 ? `, with ${counted(held, 'event')} held behind it` : '';
    return {
      ...work(`${subject}, which is dead letter ${id} after ${counted(attempts, 'attempt')}${behind}: ${error}.`),
      final: true,
    };
  }
  // It is not late: its service is keeping to a limit that it was given.
  if (job.limited) return work(`${subject}, which is queued under the limit of its task.`, now);
  if (attempts > 0)
    return {
      ...work(`${subject}, which has failed ${counted(attempts, 'time')} and will be retried: ${error}.`),
      failing: true,
    };
  if (isOverdue) return work(`${subject}, which is due.`);
  // A running job is not late: it has a time-out, and may have been scheduled long ago.
  return work(`${service} is handling ${type ?? 'a message'}.`, now);
}

/** Work that will never be done, until someone has marked the saga settled. It is no loss to a key that is no saga's. */
export function* droppedWorkOf({ entries, repairs, progress, sagaEvents }: Facts): Iterable<Wait> {
  const untilSettled = 'The saga is stuck until someone puts that right and marks it settled.';
  const reactions = entries.flatMap(({ event, reactions }) => reactions.map((reaction) => ({ ...reaction, event })));
  for (const item of repairs.filter(({ unsettled }) => unsettled)) {
    if (!progress && !sagaEvents.has(item.subject ?? '') && !sagaEvents.has(`${item.service}/${item.subject}`))
      continue;
    const lost = reactions.find(({ repair, undoes }) => repair === item && undoes !== undefined);
    const result = lost ? `, so ${item.service} has not undone ${lost.undoes}` : '';
    const sentence = `${droppingText(item)}${result}. ${untilSettled}`;
    yield { who: OPERATOR, event: item.subject, since: item.time, sentence };
  }
  const settledAt = repairs.findLast(({ action }) => action === 'settle')?.time ?? 0;
  for (const { state, repair, service, undoes, event, at = event.time } of reactions) {
    if (state !== 'discarded' || repair || at < settledAt) continue;
    const sentence = `${service} took in ${event.type}, and has not undone ${undoes}. There is no record of why. ${untilSettled}`;
    yield { who: OPERATOR, event: event.type, since: at, sentence };
  }
}

function droppingText({ action, subject, service, who, why }: RepairItem): string {
  const place = action === 'discard-refused' ? `in the outbox of ${service}` : `in ${service}`;
  const verb = action === 'erase' ? 'erased' : 'discarded';
  return `${subject ?? 'A message'} was ${verb} ${place} by ${who}${why === null ? '' : ` (${quoted(why)})`}`;
}

function waiting(since: Date, now: Date, whom: string): string {
  return `Waiting ${duration(+now - +since)} for ${whom}`;
}

export function quoted(text: string): string {
  const [line = ''] = text.split('\n', 1);
  return `“${line.length > MAX_QUOTED ? `${line.slice(0, MAX_QUOTED).toWellFormed()}…` : line.replace(/\.$/, '')}”`;
}
