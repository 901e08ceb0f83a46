import type { ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import type { TimelineView } from '../../../src/console/api/sagas.js';
import { type Json, useApi, useSystem } from '../api.js';
import { Letter } from '../dead-letters/letter.js';
import { Release } from '../dead-letters/release.js';
import { ItemsOfSaga } from '../repairs/items.js';
import { SagaRepairs } from '../repairs/saga-repairs.js';
import { useCurrent, useStale } from '../shell/freshness.js';
import { Alert, Badge, Loaded, Service, Table } from '../ui/parts.js';
import { between, counted, duration } from '../ui/words.js';
import { TONES } from './tiles.js';
import { Timeline } from './timeline.js';

export function SagaPage(): ReactNode {
  const { id = '' } = useParams();
  const timeline = useApi<TimelineView>(`sagas/${encodeURIComponent(id)}`, {}, 1000);
  const isLive = !useStale() && !timeline.error;
  return <Loaded query={timeline}>{(data) => <Saga key={id} timeline={data} isLive={isLive} />}</Loaded>;
}

function Saga({ timeline, isLive }: { timeline: Json<TimelineView>; isLive: boolean }): ReactNode {
  const { id, saga, state, summary, deadLetters, entries, repairs, errors, cut } = timeline;
  const isCurrent = useCurrent();
  const tone = state === 'idle' ? 'plain' : TONES[state];
  return (
    <>
      <header className="heading">
        <title>{`${id} · Quadrille`}</title>
        <div>
          <p className="muted">
            <Link to="/sagas">Sagas</Link> / {saga ?? 'key'}
          </p>
          <h1 className="mono">{id}</h1>
        </div>
        {useSystem().logs && (
          <Link className="button" to={`/health?${new URLSearchParams({ search: id })}`}>
            Its logs
          </Link>
        )}
      </header>
      <section className={`verdict ${tone}`} aria-label="Verdict">
        <Badge tone={tone}>{state}</Badge>
        <p>{summary}</p>
        {deadLetters.length > 0 && <Release selection={{ ids: deadLetters }} count={deadLetters.length} />}
      </section>
      {errors.length > 0 && <Alert>Some of this saga cannot be seen. {errors.join(' ')}</Alert>}
      {isLive && !isCurrent && (
        <Alert>The archive may be behind Kafka, so this saga may have events that are not shown.</Alert>
      )}
      <SagaRepairs sagaIds={[id]} timeline={timeline} />
      {entries.length > 0 && (
        <section className="card" aria-label="Timeline">
          <div className="card-head">
            <h2>Timeline</h2>
            <span className="muted">
              {cut ? 'The latest ' : ''}
              {counted(entries.length, 'event')}, each under its cause. Open one for its payload.
            </span>
            {isLive && <span className="live">live</span>}
          </div>
          <Timeline timeline={timeline} />
        </section>
      )}
      {deadLetters.slice(0, 5).map((letter) => (
        <section key={letter} className="card">
          <div className="card-head">
            <h2>Dead letter {letter}</h2>
          </div>
          <Letter id={letter} />
        </section>
      ))}
      <Stored timeline={timeline} />
      {repairs.length > 0 && (
        <section className="card" aria-label="Repairs">
          <div className="card-head">
            <h2>Repairs</h2>
          </div>
          <ItemsOfSaga items={repairs} />
        </section>
      )}
    </>
  );
}

function Stored({ timeline: { jobs, unpublished, joins, now } }: { timeline: Json<TimelineView> }): ReactNode {
  if (jobs.length + unpublished.length + joins.length === 0) return null;
  const whenOf = ({ state, dueAt, attempts, limited }: (typeof jobs)[number]): string => {
    if (limited) return 'queued under its limit';
    if (state !== 'waiting' || dueAt === null) return state;
    return `${attempts > 0 ? `attempt ${attempts + 1}` : 'due'} in ${duration(between(now, dueAt))}`;
  };
  return (
    <section className="card">
      <div className="card-head">
        <h2>Still to come</h2>
        <span className="muted">Joins, deadlines, tasks and unpublished events that the services hold.</span>
      </div>
      <Table columns={['Service', 'Event', 'When', 'Error']}>
        {joins.flatMap(({ service, handler = 'a join', item, missing }, at) =>
          missing.map(({ type, count }) => (
            <tr key={`${at} ${type}`}>
              <td>
                <Service name={service} />
              </td>
              <td>
                {type}
                {count !== null && count > 1 && ` × ${count}`}
              </td>
              <td>
                awaited by {handler}
                {item !== undefined && `, for item ${item}`}
              </td>
              <td className="wide" />
            </tr>
          )),
        )}
        {unpublished.map(({ service, type, refusal }, at) => (
          <tr key={at}>
            <td>
              <Service name={service} />
            </td>
            <td>{type}</td>
            <td>in the outbox</td>
            <td className="wide">{refusal}</td>
          </tr>
        ))}
        {jobs.map((job) => (
          <tr key={job.id}>
            <td>
              <Service name={job.service} />
            </td>
            <td>{job.type}</td>
            <td>{whenOf(job)}</td>
            <td className="wide">{job.error}</td>
          </tr>
        ))}
      </Table>
    </section>
  );
}
