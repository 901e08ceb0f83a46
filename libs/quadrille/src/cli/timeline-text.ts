import type { PendingJob } from '../model/admin-records.js';
import type { RepairItem } from '../model/repairs/records.js';
import { BINARY } from '../tools/history/hidden.js';
import { joinText } from '../tools/history/joins.js';
import { type Reaction, stateOf } from '../tools/history/reactions.js';
import type { RecordedEvent } from '../tools/history/record.js';
import type { TimelineEntry } from '../tools/history/timeline-entry.js';
import type { Timeline } from '../tools/history/timeline.js';
import { duration } from '../util/wording.js';
import { oneLine } from './terminal.js';

const MAX_INDENT = 12;
const MARGIN = 10;

export function timelineText(timeline: Timeline, payloads = false): string {
  const { id, saga, state, summary, entries, jobs, unpublished, joins, repairs, errors, now } = timeline;
  const start = entries.reduce((first, { event }) => Math.min(first, +event.time), +now);
  const sections = [
    [`${saga ?? 'key'} ${id}: ${state}`, summary],
    entries.length > 0 ? [`From ${new Date(start).toISOString()}`] : [],
    entries.flatMap((entry, at) => linesOf(entry, start, payloads, entries[at - 1])),
    [
      ...joins.map(joinText),
      ...unpublished.map(({ service, type }) => `${service} has yet to publish ${type}`),
      ...jobs.map((job) => `${job.service} has ${job.type ?? 'a message'} ${jobText(job, now)}`),
    ],
    repairs.map(repairText),
    errors,
  ];
  const filled = sections.filter((lines) => lines.length > 0);
  return filled.map((lines) => lines.map((line) => oneLine(line)).join('\n')).join('\n\n');
}

function linesOf(entry: TimelineEntry, start: number, payloads: boolean, above?: TimelineEntry): string[] {
  const { event, depth, by, through, causedAt, reactions } = entry;
  const indent = '  '.repeat(Math.min(depth, MAX_INDENT));
  const origin = [event.source, by && `by ${by}`, through && `through ${through}`];
  const took = causedAt && `${duration(+event.time - +causedAt)} after its cause`;
  const isNewContext = (event.context ?? null) !== (above?.event.context ?? null);
  const details = [
    ...(isNewContext ? [`context ${event.context ?? '{}'}`] : []),
    ...(payloads ? [payloadText(event)] : []),
    ...reactions.map(reactionText),
  ];
  return [
    `${`+${duration(+event.time - start)}`.padStart(MARGIN - 2)}  ${indent}${event.type ?? 'an unreadable message'}` +
      `  (${[...origin, took].filter(Boolean).join(', ')})`,
    ...details.map((line) => `${' '.repeat(MARGIN)}${indent}| ${line}`),
  ];
}

function payloadText({ readable, payload }: RecordedEvent): string {
  return readable || !BINARY.test(payload)
    ? payload
    : 'It is not text. If it is encoded, give the configuration its "codecs".';
}

function reactionText({ service, handler, undoes, state, job, repair }: Reaction): string {
  const by = repair && `${repair.action === 'rerun' ? 'run again' : 'discarded'} by ${repair.who}`;
  const outcome = state === 'dead' ? `dead letter ${job?.id}` : (by ?? state);
  return `${service} ${handler}${undoes ? `, undoing ${undoes}` : ''}: ${outcome}${job?.error && (job.attempts > 0 || state === 'dead') ? `: ${job.error}` : ''}`;
}

function repairText({ time, who, action, subject, service, state, why, detail }: RepairItem): string {
  const what = `${action}${subject === null ? '' : ` ${subject}`} in ${service}`;
  return `${time.toISOString()} ${who}: ${what}, ${state}${why === null ? '' : ` (${why})`}${detail ? `: ${detail}` : ''}`;
}

function jobText(job: PendingJob, now: Date): string {
  if (job.state === 'dead') return `as dead letter ${job.id}: ${job.error}`;
  if (job.attempts > 0) return `to retry: ${job.error}`;
  return job.state === 'waiting' && job.dueAt! > now ? `due in ${duration(+job.dueAt! - +now)}` : stateOf(job);
}
