import type { ReactNode } from 'react';
import { Link, Navigate, useSearchParams } from 'react-router';
import type { Page } from '../../../src/console/archive/page.js';
import type { SagaRow } from '../../../src/console/archive/sagas.js';
import { type Json, useApi } from '../api.js';
import { usePaging } from '../ui/paging.js';
import { Ago, Badge, Empty, Heading, Loaded, Table } from '../ui/parts.js';
import { between, duration, sagaPath } from '../ui/words.js';
import { Tiles, TONES } from './tiles.js';

export function SagasPage(): ReactNode {
  const [search, setSearch] = useSearchParams();
  const [state, id] = [search.get('state'), search.get('id')];
  const paging = usePaging(search.toString());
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
      <Tiles chosen={state} onChoose={(chosen) => setSearch(chosen === state ? {} : { state: chosen })} />
      <section className="card">
        <Loaded query={sagas}>
          {({ items, next }) => (
            <>
              {items.length === 0 ? (
                <Empty title={state ? `No saga is ${state}.` : 'No saga has begun yet.'} />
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
