import { type ReactNode, useState } from 'react';
import type { ReplayPreview } from '../../../src/console/api/replays.js';
import { type Json, useApi, useChange, useOverview, useSystem } from '../api.js';
import { useCurrent } from '../shell/freshness.js';
import { Confirm } from '../ui/confirm.js';
import { useFilters } from '../ui/filters.js';
import { Alert, Facts, Table } from '../ui/parts.js';
import { counted } from '../ui/words.js';

const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'long', hourCycle: 'h23' });
const CLOCK = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium', hourCycle: 'h23' });

interface Filter {
  readonly type?: string;
  readonly from?: string;
  readonly until?: string;
}

type Order = Filter & { readonly service: string; readonly subscription: string };

/** Replays the events that the page's filter picks. There is no filter while its fields are not complete. */
export function Replay({ filter }: { filter?: Filter }): ReactNode {
  const [{ subscription: chosen, type }, change] = useFilters<'subscription' | 'type'>();
  const targets = useSystem().replayTargets.filter(({ on }) => type === undefined || on.includes(type));
  const target = targets.find((one) => nameOf(one) === chosen);
  const order = target && filter && { ...filter, service: target.service, subscription: target.subscription };
  // What was on show when the question was asked, and not what has come since.
  const [asked, setAsked] = useState<{ order: Order; preview: Json<ReplayPreview> }>();
  const [done, setDone] = useState<{ of: string; outcome?: string }>();
  const preview = useApi<ReplayPreview>(order ? 'replays/preview' : null, order, asked ? undefined : 5000);
  const { events = 0, limit = Infinity } = preview.data ?? {};

  const ask = async (): Promise<void> => {
    const { data, isError } = await preview.refetch({ cancelRefetch: false });
    if (order && data && !isError) setAsked((open) => open ?? { order, preview: data });
  };
  return (
    <section className="card" aria-label="Replay">
      <div className="card-head">
        <div className="grows">
          <h2>Replay</h2>
          <p className="muted" role="status">
            {(done?.of === JSON.stringify(order) && done?.outcome) ||
              (target
                ? `It reads ${target.on.join(', ')}.`
                : 'Deliver this range again to one subscription. Nothing is published, so nobody else sees it.')}
            {events > limit && ` The range holds over ${counted(limit, 'event')}: narrow it.`}
          </p>
        </div>
        <div className="controls">
          <select
            aria-label="Subscription"
            value={target ? chosen : ''}
            onChange={({ target: { value } }) => change({ subscription: value })}
          >
            <option value="">{targets.length > 0 ? 'Choose a subscription' : 'No subscription reads this type'}</option>
            {targets.map(nameOf).map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
          <button className="primary" disabled={events === 0 || events > limit} onClick={() => void ask()}>
            Replay{preview.data && events <= limit && ` ${counted(events, 'event')}`}…
          </button>
        </div>
      </div>
      {preview.error && <Alert>{preview.error.message}</Alert>}
      {asked && (
        <Question
          {...asked}
          onDone={(outcome) => setDone({ of: JSON.stringify(asked.order), outcome })}
          onClose={() => setAsked(undefined)}
        />
      )}
    </section>
  );
}

function nameOf({ service, subscription }: Pick<Order, 'service' | 'subscription'>): string {
  return `${service}.${subscription}`;
}

function Question(props: {
  order: Order;
  preview: Json<ReplayPreview>;
  onDone: (outcome?: string) => void;
  onClose: () => void;
}): ReactNode {
  const { order, preview } = props;
  const { id, events, types, until } = preview;
  const replay = useChange('replays');
  const isCurrent = useCurrent();
  const isDown = useOverview().data?.states[order.service] === 'down';
  const facts = {
    From: order.from ? MOMENT.format(new Date(order.from)) : 'The start of the archive',
    Before: MOMENT.format(new Date(until)),
  };
  return (
    <Confirm
      title={`Replay to ${nameOf(order)}?`}
      action={`Send ${counted(events, 'event')}`}
      onConfirm={async (why) => props.onDone((await replay.mutateAsync({ ...order, id, until, events, why })).outcome)}
      onClose={props.onClose}
    >
      <p>The subscription handles each of these again, alongside new events. This cannot be taken back.</p>
      <Facts facts={facts} />
      <div className="card">
        <Table columns={['Type', 'Events', 'First', 'Last']}>
          {types.map(({ type, events, first, last }) => (
            <tr key={type}>
              <td>{type}</td>
              <td>{events.toLocaleString()}</td>
              <td className="muted">{CLOCK.format(new Date(first))}</td>
              <td className="muted">{CLOCK.format(new Date(last))}</td>
            </tr>
          ))}
        </Table>
      </div>
      {!isCurrent && <Alert>The archive may lack some events of this range.</Alert>}
      {isDown && <Alert>{order.service} is not running, so they will wait until it is.</Alert>}
    </Confirm>
  );
}
