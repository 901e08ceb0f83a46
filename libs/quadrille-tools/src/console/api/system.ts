import { Router } from 'express';
import type { Choreography } from 'quadrille/manifests';
import type { FailureGroup, Finding } from 'quadrille/operations';
import { z } from 'zod';
import { countsOf } from '../archive/events.js';
import { countSagas, MAX_COUNTED, type State } from '../archive/sagas.js';
import type { Context } from '../context.js';
import { type ArchiveFinding, archiveFindings } from '../health/archive.js';
import { type ServiceHealth, servicesOf } from '../health/services.js';
import { shared, unlessSlow } from '../periodic.js';
import { parse } from './input.js';
import { type ReplayTarget, replayTargetsOf } from './replays.js';

const STEPS = 30;

export interface SystemView {
  readonly title: string;
  readonly choreography: Omit<Choreography, 'manifests'>;
  readonly replayTargets: readonly ReplayTarget[];
  readonly retention: number;
  readonly logs: boolean;
  readonly mail: boolean;
}

export interface Health {
  readonly services: readonly ServiceHealth[];
  /** Each part that is down, failing or unknown, and each warning. Dead letters are not among them. */
  readonly findings: readonly (Finding | ArchiveFinding)[];
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}

export interface Overview extends Pick<Health, 'findings'> {
  /** Null if the archive cannot be read. */
  readonly sagas: Record<State, number> | null;
  readonly maxCounted: number;
  /** Whether the archive is known to have all that the services have published. */
  readonly current: boolean;
  readonly failures: readonly FailureGroup[];
  /** The services whose dead letters and retries are missing from `failures`. */
  readonly unread: readonly string[];
  readonly states: Readonly<Record<string, ServiceHealth['state']>>;
  /** Why some of this may be out of date. */
  readonly problems: readonly string[];
}

export function systemRoutes(context: Context): Router {
  const { db, system, config, choreography, options, follower } = context;
  const view: SystemView = {
    title: config.docs?.title ?? 'Choreography',
    choreography: {
      events: choreography.events.map(({ schema, ...event }) => event),
      handlers: choreography.handlers,
      sagas: choreography.sagas,
    },
    replayTargets: replayTargetsOf(choreography, system.services),
    retention: options.retention,
    logs: options.logs !== undefined,
    mail: options.mail !== undefined,
  };
  // However many pages are open, one count is under way at a time.
  const counts = shared(() => countSagas(db).catch(() => undefined));

  return Router()
    .get('/system', (_request, response) => void response.json(view))
    .get('/overview', async (_request, response) => {
      const [{ services, findings, errors }, sagas = null, { items: failures, unread }] = await Promise.all([
        healthOf(context),
        unlessSlow(counts()),
        system.failures(),
      ]);
      const doubts = findings.filter(({ part }) => ['archive', 'kafka', 'configuration'].includes(part));
      response.json({
        ...{ sagas, maxCounted: MAX_COUNTED, failures, unread, findings },
        current: sagas !== null && doubts.every(({ level }) => level === 'warning'),
        states: Object.fromEntries(services.map(({ service, state }) => [service, state])),
        problems: [...errors, ...follower.problems()],
      } satisfies Overview);
    })
    .get('/rates', async ({ query }, response) => {
      const { minutes } = parse(z.object({ minutes: z.enum(['5', '60', '1440']).default('5') }), query);
      response.json(await countsOf(db, (Number(minutes) * 60) / STEPS, STEPS));
    })
    .get('/health', async (_request, response) => void response.json(await healthOf(context)));
}

/** It takes two seconds at most, whatever hangs. */
async function healthOf(context: Context): Promise<Health> {
  const [status, own] = await Promise.all([context.system.status(), archiveFindings(context)]);
  const { services, findings } = servicesOf(context, status);
  return { services, findings: [...findings, ...own], errors: status.errors, warnings: status.warnings ?? [] };
}
