import { Fragment, type ReactNode, useState } from 'react';
import { Link, useSearchParams } from 'react-router';
import type { RecordedEvent } from 'quadrille/history';
import type { Page } from '../../../src/console/archive/page.js';
import { useApi, useSystem } from '../api.js';
import { EventDetail } from '../ui/code.js';
import { usePaging } from '../ui/paging.js';
import { Empty, Heading, Loaded, Service, Table } from '../ui/parts.js';
import { counted, sagaPath } from '../ui/words.js';
import { Replay } from './replay.js';

const DAY = 86_400_000;
const CLOCK = new Intl.DateTimeFormat(undefined, {
  ...({ month: 'short', day: 'numeric', hour: '2-digit', minute: '2-digit', second: '2-digit' } as const),
  fractionalSecondDigits: 3,
  hourCycle: 'h23',
});

export function EventsPage(): ReactNode {
  const { choreography, retention, replayTargets } = useSystem();
  const [search, setSearch] = useSearchParams();
  const [times, setTimes] = useState<{ from?: string; until?: string }>({});
  const [shown, setShown] = useState<string>();
  const filter = { type: search.get('type') ?? undefined, ...times };
  const paging = usePaging(JSON.stringify(filter));
  // The list holds still while an event is being read.
  const events = useApi<Page<RecordedEvent>>('events', { ...filter, ...paging.parameters }, shown ? undefined : 2000);
  const types = choreography.events.flatMap(({ type, topic }) => (topic === undefined ? [] : type)).sort();

  return (
    <>
      <Heading title="Events" about={`The archive of every topic, kept for ${counted(retention / DAY, 'day')}.`}>
        <div className="controls">
          <label>
            Type
            <select
              value={filter.type ?? ''}
              onChange={({ target }) => setSearch(target.value ? { type: target.value } : {})}
            >
              <option value="">Every type</option>
              {types.map((type) => (
                <option key={type}>{type}</option>
              ))}
            </select>
          </label>
          {(['from', 'until'] as const).map((end) => (
            <label key={end}>
              {end === 'from' ? 'From' : 'Until'}
              <input
                type="datetime-local"
                step={1}
                max="9999-12-31T00:00"
                onChange={({ target }) => setTimes({ ...times, [end]: new Date(target.value).toJSON() ?? undefined })}
              />
            </label>
          ))}
        </div>
      </Heading>
      {replayTargets.length > 0 && <Replay key={JSON.stringify(filter)} {...filter} />}
      <section className="card">
        <Loaded query={events}>
          {({ items, next }) => (
            <>
              {items.length === 0 ? (
                <Empty title="No event matches." />
              ) : (
                <Table columns={['Time', 'Type', 'From', 'Key', 'Details']}>
                  {items.map((event) => (
                    <Fragment key={event.position}>
                      <tr>
                        <td className="muted">{CLOCK.format(new Date(event.time))}</td>
                        <td>
                          <strong>{event.type ?? 'An unreadable message'}</strong>
                        </td>
                        <td>{event.source && <Service name={event.source} />}</td>
                        <td className="wide">
                          <Link className="mono" to={sagaPath(event.key)}>
                            {event.key}
                          </Link>
                        </td>
                        <td>
                          <button
                            className="small"
                            aria-expanded={event.position === shown}
                            onClick={() => setShown(event.position === shown ? undefined : event.position)}
                          >
                            {event.position === shown ? 'Close' : 'Inspect'}
                          </button>
                        </td>
                      </tr>
                      {event.position === shown && (
                        <tr className="opened">
                          <td colSpan={5}>
                            <EventDetail event={event} />
                          </td>
                        </tr>
                      )}
                    </Fragment>
                  ))}
                </Table>
              )}
              {paging.buttons(next)}
            </>
          )}
        </Loaded>
      </section>
    </>
  );
}
