import { Fragment, type ReactNode, useState } from 'react';
import { Link } from 'react-router';
import type { RecordedEvent } from 'quadrille/history';
import type { Page } from '../../../src/console/archive/page.js';
import { useApi, useSystem } from '../api.js';
import { useCurrent } from '../shell/freshness.js';
import { EventDetail } from '../ui/code.js';
import { useFilters } from '../ui/filters.js';
import { usePaging } from '../ui/paging.js';
import { Alert, Empty, Heading, Loaded, Service, Table } from '../ui/parts.js';
import { counted, sagaPath } from '../ui/words.js';
import { useRange } from './range.js';
import { Replay } from './replay.js';

const DAY = 86_400_000;
const CLOCK = new Intl.DateTimeFormat(undefined, {
  ...({ month: 'short', day: 'numeric', hour: '2-digit', minute: '2-digit', second: '2-digit' } as const),
  fractionalSecondDigits: 3,
  hourCycle: 'h23',
});

export function EventsPage(): ReactNode {
  const { choreography, retention, replayTargets } = useSystem();
  const [{ type }, change] = useFilters<'type'>();
  const { from, until, error, fields } = useRange();
  const [shown, setShown] = useState<string>();
  const filter = { type, from, until };
  const paging = usePaging();
  const isCurrent = useCurrent();
  // The list holds still while an event is being read.
  const events = useApi<Page<RecordedEvent>>(
    error ? null : 'events',
    { ...filter, ...paging.parameters },
    shown ? undefined : 2000,
  );
  const declared = choreography.events.flatMap((event) => (event.topic === undefined ? [] : event.type));
  const types = [...new Set([...declared, ...(type ? [type] : [])])].sort();

  return (
    <>
      <Heading
        title="Events"
        about={`The archive of every topic, kept for ${counted(retention / DAY, 'day')}. Times are local, and a date alone is its whole day.`}
      >
        <div className="controls bottom">
          <label>
            Type
            <select value={filter.type ?? ''} onChange={({ target }) => change({ type: target.value })}>
              <option value="">Every type</option>
              {types.map((type) => (
                <option key={type}>{type}</option>
              ))}
            </select>
          </label>
          {fields}
        </div>
      </Heading>
      {error && <Alert>{error}</Alert>}
      {replayTargets.length > 0 && <Replay filter={error ? undefined : filter} />}
      <section className="card" hidden={error !== undefined}>
        <Loaded query={events}>
          {({ items, next }) => (
            <>
              {items.length === 0 ? (
                <Empty title={isCurrent ? 'No event matches.' : 'No event is known to match.'} />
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
