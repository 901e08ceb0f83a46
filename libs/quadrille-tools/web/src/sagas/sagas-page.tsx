import type { ReactNode } from 'react';
import { Link, Navigate } from 'react-router';
import type { Page } from '../../../src/console/archive/page.js';
import type { SagaRow } from '../../../src/console/archive/sagas.js';
import { type Json, useApi, useOverview } from '../api.js';
import { useCurrent } from '../shell/freshness.js';
import { useFilters } from '../ui/filters.js';
import { usePaging } from '../ui/paging.js';
import { Ago, Badge, Empty, Heading, Loaded, Table } from '../ui/parts.js';
import { between, duration, sagaPath } from '../ui/words.js';
import { Tiles, TONES } from './tiles.js';

export function SagasPage(): ReactNode {
  const [{ state, id }, change] = useFilters<'state' | 'id'>();
  const paging = usePaging();
  const hasUnread = Boolean(useOverview().data?.unread.length);
  const isWhole = useCurrent() && !(state === 'stuck' && hasUnread);
  const sagas = useApi<Page<SagaRow>>('sagas', { state, id, ...paging.parameters }, 2000);

  // An id that no row has may still be a key in the archive, or in an outbox.
  const found = sagas.data?.items;
  if (id && found && (found.length <= 1 || found[0]?.id === id))
    return <Navigate replace to={sagaPath(found[0]?.id ?? id)} />;
  return (
    <>
      <Heading
        title="Sagas"
        about={id ? `Those whose id begins with ${id}.` : 'Newest first. Choose a state to see only those.'}
      />
      <Tiles chosen={state} onChoose={(chosen) => change({ state: chosen === state ? '' : chosen, id: '' })} />
      <section className="card">
        <Loaded query={sagas}>
          {({ items, next }) => (
            <>
              {items.length === 0 ? (
                <Empty
                  title={
                    state ? `No saga is ${isWhole ? '' : 'known to be '}${state}.` : 'The archive has no saga yet.'
                  }
                />
              ) : (
                <Table columns={['State', 'Id', 'Saga', 'Latest', 'Events', 'Span', 'Began']}>
                  {items.map((saga) => (
                    <Row key={saga.id} {...saga} />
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

function Row({ id, saga, state, stuckBecause, lastType, events, startedAt, lastAt }: Json<SagaRow>): ReactNode {
  return (
    <tr>
      <td>
        <Badge tone={TONES[state]}>{state}</Badge>
      </td>
      <td>
        <Link className="mono id" to={sagaPath(id)}>
          {id}
        </Link>
      </td>
      <td>{saga}</td>
      <td className="wide">{stuckBecause ?? lastType}</td>
      <td>{events}</td>
      <td>{duration(between(startedAt, lastAt))}</td>
      <td className="muted">
        <Ago time={startedAt} />
      </td>
    </tr>
  );
}
