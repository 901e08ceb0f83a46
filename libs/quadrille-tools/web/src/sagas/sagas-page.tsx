import { type ReactNode, useState } from 'react';
import { Link, Navigate } from 'react-router';
import type { TimelineView } from '../../../src/console/api/sagas.js';
import type { Page } from '../../../src/console/archive/page.js';
import type { SagaRow } from '../../../src/console/archive/sagas.js';
import { type Json, useApi, useOverview } from '../api.js';
import { SagaRepairs } from '../repairs/saga-repairs.js';
import { useCurrent } from '../shell/freshness.js';
import { useFilters } from '../ui/filters.js';
import { usePaging } from '../ui/paging.js';
import { Ago, Badge, Empty, Heading, Loaded, Table } from '../ui/parts.js';
import { between, counted, duration, sagaPath } from '../ui/words.js';
import { Tiles, TONES } from './tiles.js';

/** What the server gives for a search. */
const MAX_FOUND = 50;

export function SagasPage(): ReactNode {
  const [{ state, id }, change] = useFilters<'state' | 'id'>();
  const [ticks, setTicks] = useState<readonly string[]>([]);
  const paging = usePaging();
  const hasUnread = Boolean(useOverview().data?.unread.length);
  const isWhole = useCurrent() && !(state === 'stuck' && hasUnread);
  const sagas = useApi<Page<SagaRow>>('sagas', { state, id, ...paging.parameters }, 2000);

  const found = sagas.data?.items;
  // An id that no row has may still be a key in the archive, or in an outbox.
  const key = useApi<TimelineView>(id && found?.length === 0 ? `sagas/${encodeURIComponent(id)}` : null);
  const isKey = key.data && (key.data.state !== 'idle' || key.data.entries.length > 0);
  const only = found?.length === 1 || found?.[0]?.id === id ? found?.[0]?.id : isKey && id;
  if (id && only) return <Navigate replace to={sagaPath(only)} />;

  // Only what is on show counts, so that no repair touches a saga that has left the list.
  const listed = found?.map((saga) => saga.id) ?? [];
  const ticked = listed.filter((one) => ticks.includes(one));
  const tick = (one: string, on: boolean): void =>
    setTicks(on ? [...ticked, one] : ticked.filter((other) => other !== one));
  return (
    <>
      <Heading
        title="Sagas"
        about={
          id
            ? `Those whose id begins with ${id}${found?.length === MAX_FOUND ? `: the first ${MAX_FOUND}` : ''}.`
            : 'Newest first. Choose a state to see only those.'
        }
      />
      <Tiles chosen={state} onChoose={(chosen) => change({ state: chosen === state ? '' : chosen, id: '' })} />
      <section className="card">
        <div className="card-head">
          <label className="check grows">
            <input
              type="checkbox"
              disabled={listed.length === 0}
              checked={listed.length > 0 && ticked.length === listed.length}
              onChange={({ target }) => setTicks(target.checked ? listed : [])}
            />
            {ticked.length > 0 ? `${counted(ticked.length, 'saga')} ticked` : 'Tick sagas to repair them together'}
          </label>
          <SagaRepairs sagaIds={ticked} />
        </div>
        <Loaded query={sagas}>
          {({ items, next }) => (
            <>
              {items.length === 0 && id ? (
                <Empty title={key.isPending ? 'Looking…' : 'The archive has no such saga.'}>
                  One that it has yet to get, as while the first event is in an outbox, is found only by its whole id.
                </Empty>
              ) : items.length === 0 ? (
                <Empty
                  title={
                    state ? `No saga is ${isWhole ? '' : 'known to be '}${state}.` : 'The archive has no saga yet.'
                  }
                />
              ) : (
                <Table columns={['State', 'Id', 'Saga', 'Latest', 'Events', 'Span', 'Began']}>
                  {items.map((saga) => (
                    <Row
                      key={saga.id}
                      row={saga}
                      ticked={ticked.includes(saga.id)}
                      onTick={(on) => tick(saga.id, on)}
                    />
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

function Row(props: { row: Json<SagaRow>; ticked: boolean; onTick: (on: boolean) => void }): ReactNode {
  const { id, saga, state, stuckBecause, lastType, events, startedAt, lastAt } = props.row;
  return (
    <tr>
      <td>
        <span className="ticked">
          <input
            type="checkbox"
            aria-label={`Tick ${id}`}
            checked={props.ticked}
            onChange={({ target }) => props.onTick(target.checked)}
          />
          <Badge tone={TONES[state]}>{state}</Badge>
        </span>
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
