import type { ReactNode } from 'react';
import type { Health, ServiceHealth } from '../../../src/console/api/system.js';
import { type Json, useApi, useSystem } from '../api.js';
import { Alert, Badge, Heading, Loaded, Service, Table, type Tone } from '../ui/parts.js';
import { counted, duration, sum } from '../ui/words.js';
import { Logs, Mailbox } from './local.js';

const TONES: Record<ServiceHealth['readiness'], Tone> = {
  ready: 'good',
  'not ready': 'warn',
  unreachable: 'bad',
  unknown: 'plain',
};
const COLUMNS = [
  'Service',
  'Readiness',
  'Outbox',
  'Oldest',
  'Lag',
  'Scheduled',
  'Due',
  'Retrying',
  'Held',
  'Dead',
  'Notes',
];

export function HealthPage(): ReactNode {
  const { logs, mail } = useSystem();
  const health = useApi<Health>('health', {}, 3000);
  return (
    <>
      <Heading
        title="Health"
        about="Each service’s readiness, what it has yet to publish, and what it has yet to handle."
      />
      <Loaded query={health}>
        {({ services, errors, warnings }) => (
          <>
            {errors.map((error) => (
              <Alert key={error}>{error}</Alert>
            ))}
            <section className="card">
              <Table columns={COLUMNS}>
                {services.map((service) => (
                  <Row key={service.service} {...service} />
                ))}
              </Table>
            </section>
            {warnings.map((warning) => (
              <p key={warning} className="muted">
                {warning}
              </p>
            ))}
          </>
        )}
      </Loaded>
      <div className="local">
        {logs && <Logs services={health.data?.services.map(({ service }) => service) ?? []} />}
        {mail && <Mailbox />}
      </div>
    </>
  );
}

function Row({ service, readiness, answer, status }: Json<ServiceHealth>): ReactNode {
  const { outbox, groups, jobs, pausedUntil } = status ?? {};
  const notes = [
    answer,
    pausedUntil && `Publishing is paused until ${new Date(pausedUntil).toLocaleTimeString()}.`,
    outbox?.refused && `Kafka refuses ${counted(outbox.refused, 'event')}: see “quadrille refusals list”.`,
    ...(groups ?? []).map(({ name, lag }) => lag > 0 && `${name} is ${counted(lag, 'event')} behind.`),
  ];
  return (
    <tr>
      <td>
        <Service name={service} />
      </td>
      <td>
        <Badge tone={TONES[readiness]}>{readiness}</Badge>
      </td>
      <Figure value={outbox?.events} />
      <td className={outbox?.age == null ? 'muted' : ''}>{outbox?.age == null ? '–' : duration(outbox.age)}</td>
      <Figure value={groups ? sum(groups.map(({ lag }) => lag)) : undefined} />
      <Figure value={jobs?.scheduled} />
      <Figure value={jobs?.due} />
      <Figure value={jobs?.retrying} tone="warn" />
      <Figure value={jobs?.held} tone="warn" />
      <Figure value={jobs?.dead} tone="bad" />
      <td className="wide muted">{notes.filter(Boolean).join(' ')}</td>
    </tr>
  );
}

function Figure({ value, tone }: { value?: number; tone?: Tone }): ReactNode {
  const text = value?.toLocaleString() ?? '–';
  return <td className={value ? '' : 'muted'}>{value && tone ? <Badge tone={tone}>{text}</Badge> : text}</td>;
}
