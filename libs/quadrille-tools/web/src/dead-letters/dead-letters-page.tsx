import { Fragment, type ReactNode, useState } from 'react';
import { Link } from 'react-router';
import type { FailureGroup } from 'quadrille/operations';
import type { LetterRow } from '../../../src/console/api/dead-letters.js';
import type { Overview } from '../../../src/console/api/system.js';
import { type Json, useApi, useOverview } from '../api.js';
import { useStale } from '../shell/freshness.js';
import { Ago, Alert, Badge, Empty, Heading, Loaded, Service, Table } from '../ui/parts.js';
import { counted, sagaPath } from '../ui/words.js';
import { Letter } from './letter.js';
import { Release } from './release.js';

export function DeadLettersPage(): ReactNode {
  return (
    <>
      <Heading
        title="Dead letters"
        about="Events that ran out of attempts, by cause. Each holds back only the later events of its own saga and topic."
      />
      <Loaded query={useOverview()}>
        {(overview) => (
          <>
            {overview.unread.length > 0 && (
              <Alert>
                The dead letters of {overview.unread.join(', ')} cannot be read, and are missing from this page.
              </Alert>
            )}
            {overview.failures.length === 0 && <NoneFound {...overview} />}
            {overview.failures.map((failure, at) => (
              <Group key={failure.service + failure.cause} failure={failure} first={at === 0} />
            ))}
          </>
        )}
      </Loaded>
    </>
  );
}

/** A subscription retries in its own process, and leaves no job to be found. */
function NoneFound({ unread, findings }: Json<Overview>): ReactNode {
  const isStale = useStale();
  const doubts = findings.filter(
    ({ part, level }) => part === 'subscription' || (part === 'service' && level === 'unknown'),
  );
  return (
    <section className="card">
      {isStale || unread.length > 0 ? (
        <Empty title="It is not known whether there are dead letters.">None was found in what could be read.</Empty>
      ) : (
        <Empty title="No dead letters.">
          {doubts.map(({ summary }) => summary).join(' ') ||
            'Nothing has been given up on, and nothing is being retried.'}
        </Empty>
      )}
    </section>
  );
}

function Group({ failure, first }: { failure: Json<FailureGroup>; first: boolean }): ReactNode {
  const { service, cause, kind, type, subscription, error, dead, retrying, held, firstFailedAt, lastFailedAt } =
    failure;
  const [open, setOpen] = useState(first);
  return (
    <section className="card group" aria-label={`${type ?? 'Unreadable messages'} in ${service}`}>
      <div className="card-head">
        <div className="grows">
          <h2>
            <Service name={service} /> {type ?? 'Unreadable messages'}
            {dead > 0 && <Badge tone="bad">{dead.toLocaleString()} dead</Badge>}
            {retrying > 0 && <Badge tone="warn">{retrying.toLocaleString()} retrying</Badge>}
          </h2>
          <p className="error clamp">{error}</p>
          <p className="muted">
            {subscription ? `Subscription ${subscription}` : kind === 'task' ? 'Task' : 'Step'} ·{' '}
            {counted(held, 'event')} held · oldest failure <Ago time={firstFailedAt} /> · latest{' '}
            <Ago time={lastFailedAt} />
          </p>
        </div>
        {dead > 0 && (
          <div className="controls">
            <button className="quiet" aria-expanded={open} onClick={() => setOpen(!open)}>
              {open ? 'Hide' : 'Show'}
            </button>
            <Release selection={{ service, cause }} count={dead} />
          </div>
        )}
      </div>
      {open && dead > 0 && <Letters service={service} cause={cause} />}
    </section>
  );
}

function Letters({ service, cause }: { service: string; cause: string }): ReactNode {
  const letters = useApi<{ items: LetterRow[]; total: number }>('dead-letters', { service, cause }, 3000);
  const [shown, setShown] = useState<string>();
  return (
    <Loaded query={letters}>
      {({ items, total }) => (
        <>
          <Table columns={['Dead letter', 'Saga', 'Attempts', 'Held', 'Failed', 'Details']}>
            {items.map(({ id, sagaId, attempts, held, failedAt }) => (
              <Fragment key={id}>
                <tr>
                  <td className="mono">{id}</td>
                  <td className="wide">
                    <Link className="mono" to={sagaPath(sagaId)}>
                      {sagaId}
                    </Link>
                  </td>
                  <td>{attempts}</td>
                  <td>{held}</td>
                  <td className="muted">
                    <Ago time={failedAt} />
                  </td>
                  <td>
                    <button
                      className="small"
                      aria-expanded={id === shown}
                      onClick={() => setShown(id === shown ? undefined : id)}
                    >
                      {id === shown ? 'Close' : 'Inspect'}
                    </button>
                  </td>
                </tr>
                {id === shown && (
                  <tr className="opened">
                    <td colSpan={6}>
                      <Letter id={id} />
                      <div className="pager">
                        <Release selection={{ ids: [id] }} count={1} />
                      </div>
                    </td>
                  </tr>
                )}
              </Fragment>
            ))}
          </Table>
          {total > items.length && (
            <p className="pager muted">
              The oldest {items.length} of {total.toLocaleString()}.
            </p>
          )}
        </>
      )}
    </Loaded>
  );
}
