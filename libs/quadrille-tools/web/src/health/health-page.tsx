import type { ReactNode } from 'react';
import type { Liveness } from 'quadrille/operations';
import type { Health } from '../../../src/console/api/system.js';
import type { ServiceHealth } from '../../../src/console/health/services.js';
import { type Json, useApi, useSystem } from '../api.js';
import { Badge, Heading, Loaded, Service, Table, type Tone } from '../ui/parts.js';
import { counted, duration, sum } from '../ui/words.js';
import { Findings } from './findings.js';
import { Logs, Mailbox } from './local.js';

const TONES: Record<Liveness['state'], Tone> = { running: 'good', failing: 'bad', down: 'bad', unknown: 'plain' };
const COLUMNS = [
  'Service',
  'Replicas',
  'Relay',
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
const RELAYS = { embedded: 'In the service', worker: 'A process of its own', debezium: 'Debezium' };

export function HealthPage(): ReactNode {
  const { logs, mail } = useSystem();
  const health = useApi<Health>('health', {}, 2000);
  return (
    <>
      <Heading
        title="Health"
        about="Whether each service and its relay run, what it has yet to publish, and what it has yet to handle."
      />
      <Loaded query={health}>
        {({ services, findings, warnings }) => {
          // What is failing stands at the top of every page.
          const lesser = findings.filter(({ level }) => level !== 'failing');
          if (warnings.length > 0) lesser.push(findingOf(warnings));
          return (
            <>
              <section className="card">
                <Table columns={COLUMNS}>
                  {services.map((service) => (
                    <Row key={service.service} {...service} />
                  ))}
                </Table>
              </section>
              {lesser.length > 0 && (
                <section className="card padded" aria-label="Warnings and unknowns">
                  <Findings findings={lesser} />
                </section>
              )}
            </>
          );
        }}
      </Loaded>
      <div className="local">
        {logs && <Logs services={health.data?.services.map(({ service }) => service) ?? []} />}
        {mail && <Mailbox />}
      </div>
    </>
  );
}

function findingOf(warnings: readonly string[]): Health['findings'][number] {
  return {
    level: 'warning',
    part: 'configuration',
    services: [],
    summary: 'Check the configuration.',
    details: warnings,
  };
}

function Row({ service, state, status }: Json<ServiceHealth>): ReactNode {
  const { outbox, groups, jobs, pausedUntil, liveness } = status ?? {};
  const notes = [
    pausedUntil && `Publishing is paused until ${new Date(pausedUntil).toLocaleTimeString()}.`,
    ...(groups ?? []).map(({ name, lag }) => lag > 0 && `${name} is ${counted(lag, 'event')} behind.`),
  ];
  return (
    <tr>
      <td>
        <Service name={service} />
      </td>
      <td>
        <State state={state} processes={liveness?.replicas.processes} />
      </td>
      <td title={status && RELAYS[status.relay]}>
        <State state={liveness?.relay.state ?? 'unknown'} processes={liveness?.relay.processes} />
      </td>
      <Figure value={outbox?.events} />
      <td className={outbox?.age == null ? 'muted' : ''}>
        {outbox ? outbox.age === null ? '–' : duration(outbox.age) : <Unknown />}
      </td>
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

function State({ state, processes = 0 }: Pick<Liveness, 'state'> & { processes?: number }): ReactNode {
  return (
    <Badge tone={TONES[state]}>
      {state}
      {processes > 1 && ` × ${processes}`}
    </Badge>
  );
}

function Figure({ value, tone }: { value?: number; tone?: Tone }): ReactNode {
  const text = value?.toLocaleString() ?? <Unknown />;
  return <td className={value ? '' : 'muted'}>{value && tone ? <Badge tone={tone}>{text}</Badge> : text}</td>;
}

function Unknown(): ReactNode {
  return <span title="Unknown">?</span>;
}
