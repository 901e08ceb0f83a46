import { type ReactNode, useState } from 'react';
import type { ReplayPreview } from '../../../src/console/api/events.js';
import { useApi, useChange, useSystem } from '../api.js';
import { Alert } from '../ui/parts.js';
import { counted } from '../ui/words.js';

/** Replays the events that the page's filter picks. */
export function Replay({ type, from, until }: { type?: string; from?: string; until?: string }): ReactNode {
  const targets = useSystem().replayTargets.filter(({ on }) => type === undefined || on.includes(type));
  const [chosen, setChosen] = useState('');
  const target = chosen === '' ? undefined : targets[Number(chosen)];
  const range = { service: target?.service, subscription: target?.subscription, type, from, until };
  const preview = useApi<ReplayPreview>(target ? 'replays/preview' : null, range);
  const replay = useChange('replays');
  const { events = 0, limit = Infinity } = preview.data ?? {};
  const error = replay.error ?? preview.error;
  return (
    <section className="card" aria-label="Replay">
      <div className="card-head">
        <div className="grows">
          <h2>Replay</h2>
          <p className="muted" role="status">
            {replay.data?.outcome ??
              (target
                ? `It reads ${target.on.join(', ')}.`
                : 'Deliver this range again to one subscription. Nothing is published, so nobody else sees it.')}
            {events > limit && ` The range holds over ${counted(limit, 'event')}: narrow it.`}
          </p>
        </div>
        <div className="controls">
          <select
            aria-label="Subscription"
            value={chosen}
            onChange={({ target: { value } }) => {
              setChosen(value);
              replay.reset();
            }}
          >
            <option value="">{targets.length > 0 ? 'Choose a subscription' : 'No subscription reads this type'}</option>
            {targets.map(({ service, subscription }, at) => (
              <option key={at} value={at}>{`${service}.${subscription}`}</option>
            ))}
          </select>
          <button
            className="primary"
            disabled={events === 0 || events > limit || replay.isPending || replay.isSuccess}
            onClick={() => replay.mutate(range)}
          >
            Replay{preview.data && events <= limit && ` ${counted(events, 'event')}`}
          </button>
        </div>
      </div>
      {error && <Alert>{error.message}</Alert>}
    </section>
  );
}
