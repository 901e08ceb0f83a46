import type { ReactNode } from 'react';
import type { Reaction, TimelineEntry } from 'quadrille/history';
import type { TimelineView } from '../../../src/console/api/sagas.js';
import type { Json } from '../api.js';
import { EventDetail } from '../ui/code.js';
import { Badge, Service, type Tone, useHue } from '../ui/parts.js';
import { between, counted, duration } from '../ui/words.js';

const MAX_INDENT = 10;

/** A longer gap between two events is drawn as this many milliseconds. */
const LONG_GAP = 2000;

export function Timeline({ timeline: { entries } }: { timeline: Json<TimelineView> }): ReactNode {
  const times = entries.map(({ event }) => event.time).sort();
  const place = axisOf(times);
  return (
    <ol className="timeline">
      {entries.map((entry) => (
        <Entry key={`${entry.event.id} ${entry.event.source}`} entry={entry} start={times[0]!} place={place} />
      ))}
    </ol>
  );
}

/** Where each time falls, from 0 to 100. Long gaps are shortened, or a wait of a day would hide every step. */
function axisOf(times: readonly string[]): (time: string) => number {
  const places = new Map<string, number>();
  let total = 0;
  for (const [at, time] of times.entries()) {
    const gap = between(times[at - 1] ?? time, time);
    places.set(time, (total += Math.min(gap, LONG_GAP)));
  }
  return (time) => (100 * (places.get(time) ?? 0)) / Math.max(1, total);
}

function Entry(props: { entry: Json<TimelineEntry>; start: string; place: (time: string) => number }): ReactNode {
  const { entry, start, place } = props;
  const { event, depth, role, causedAt, by, through, emittedBy, reactions } = entry;
  const [from, to] = [place(causedAt ?? event.time), place(event.time)];
  const took = causedAt === undefined ? undefined : between(causedAt, event.time);
  const indent = Array.from({ length: Math.min(depth, MAX_INDENT) }, (_, at) => <i key={at} />);
  return (
    <li className={role} style={useHue()(event.source)}>
      <details>
        <summary>
          <span className="offset muted">+{duration(between(start, event.time))}</span>
          <span className="indent">{indent}</span>
          <span className="what">
            <span>
              <strong>{event.type ?? 'An unreadable message'}</strong>{' '}
              <span className="muted">
                from {event.source}
                {by && `, by ${by}`}
                {through && `, through ${through}`}
              </span>
            </span>
            <span className="reactions">
              {reactions.map((reaction, at) => (
                <ReactionChip key={at} reaction={reaction} since={event.time} />
              ))}
            </span>
          </span>
          <span className="track" aria-hidden>
            <i
              className={(took ?? 0) > LONG_GAP ? 'shortened' : ''}
              style={{ left: `${Math.min(from, to)}%`, width: `${Math.max(0, to - from)}%` }}
            />
          </span>
          <span className="took">{took !== undefined && duration(took)}</span>
        </summary>
        <EventDetail
          event={event}
          more={{ 'Emitted by': emittedBy, 'Handled by': reactions.map(({ handler }) => handler).join(', ') }}
        />
      </details>
    </li>
  );
}

function ReactionChip({ reaction, since }: { reaction: Json<Reaction>; since: string }): ReactNode {
  const { service, handler, state, undoes, at, job, repair } = reaction;
  const attempts = counted(job?.attempts ?? 0, 'attempt');
  const after = at === undefined ? '' : duration(between(since, at));
  const outcomes: Record<Reaction['state'], [Tone | null, string]> = {
    done: repair ? ['warn', `run again by ${repair.who}`] : undoes ? ['warn', `undid ${undoes}`] : [null, `✓ ${after}`],
    discarded: ['bad', repair ? `discarded by ${repair.who}` : 'never ran'],
    skipped: [null, undoes ? `nothing of ${undoes} to undo` : 'skipped'],
    waiting: ['busy', undoes ? `waiting for the task on ${undoes} to end` : 'waiting for other events'],
    due: ['busy', 'due'],
    'gave up': ['warn', 'gave up'],
    queued: ['busy', 'queued under its limit'],
    unknown: [null, 'not reported'],
    pending: ['busy', 'not read yet'],
    running: ['busy', 'running'],
    held: ['warn', 'held'],
    retrying: ['warn', `retrying after ${attempts}`],
    dead: ['bad', `dead letter after ${attempts}`],
  };
  const [tone, text] = outcomes[state];
  return (
    <span className="reaction" title={handler}>
      <Service name={service} />
      {tone ? <Badge tone={tone}>{text}</Badge> : <span className="muted">{text}</span>}
    </span>
  );
}
