import type { ReactNode } from 'react';
import { Route, Routes } from 'react-router';
import type { SessionView } from '../../../src/console/access/routes.js';
import type { SystemView } from '../../../src/console/api/system.js';
import { useApi } from '../api.js';
import { DeadLettersPage } from '../dead-letters/dead-letters-page.js';
import { EventsPage } from '../events/events-page.js';
import { HealthPage } from '../health/health-page.js';
import { MapPage } from '../map/map-page.js';
import { RepairsPage } from '../repairs/repairs-page.js';
import { SagaPage } from '../sagas/saga-page.js';
import { SagasPage } from '../sagas/sagas-page.js';
import { Empty, Loaded } from '../ui/parts.js';
import { Bar } from './bar.js';
import { useStale } from './freshness.js';
import { Alerts } from './alerts.js';
import { SignIn } from './sign-in.js';

export function App(): ReactNode {
  const session = useApi<SessionView>('session');
  const who = session.data?.who;
  const system = useApi<SystemView>(who ? 'system' : null);
  if (who) return system.data ? <Pages who={who} /> : <Loaded query={system}>{() => null}</Loaded>;
  return <Loaded query={session}>{(ways) => <SignIn ways={ways} />}</Loaded>;
}

function Pages({ who }: { who: string }): ReactNode {
  return (
    <>
      <Bar who={who} />
      <main className={useStale() ? 'stale' : undefined}>
        <Alerts />
        <Routes>
          <Route index element={<MapPage />} />
          <Route path="sagas" element={<SagasPage />} />
          <Route path="sagas/:id" element={<SagaPage />} />
          <Route path="dead-letters" element={<DeadLettersPage />} />
          <Route path="repairs" element={<RepairsPage />} />
          <Route path="events" element={<EventsPage />} />
          <Route path="health" element={<HealthPage />} />
          <Route path="*" element={<Empty title="There is no such page." />} />
        </Routes>
      </main>
    </>
  );
}
