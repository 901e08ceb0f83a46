import type { ReactNode } from 'react';
import { useOverview } from '../api.js';
import { Findings } from '../health/findings.js';
import { Ago } from '../ui/parts.js';

/** At the top of every page: each part that is down or failing, or else that the console itself is. */
export function Alerts(): ReactNode {
  const { data, dataUpdatedAt, error } = useOverview();
  const since = new Date(dataUpdatedAt);
  if (error) {
    return (
      <section className="alerts bad sticks" aria-label="Alerts">
        <p>
          <strong role="alert">
            {error.message}{' '}
            {data ? `These figures are old: they are from ${since.toLocaleTimeString()}` : 'Nothing is known.'}
          </strong>
          {data && (
            <>
              , <Ago time={since.toISOString()} exact />.
            </>
          )}{' '}
          This page keeps trying.
        </p>
      </section>
    );
  }
  const failing = data?.findings.filter(({ level }) => level === 'failing') ?? [];
  return (
    failing.length > 0 && (
      <section className="alerts bad" aria-label="Alerts">
        <Findings findings={failing} />
      </section>
    )
  );
}
