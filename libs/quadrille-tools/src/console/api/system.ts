import { Router } from 'express';
import type { Choreography } from 'quadrille/manifests';
import { type FailureGroup, listFailureGroups, type ServiceStatus, statusOf } from 'quadrille/operations';
import { z } from 'zod';
import { countsOf } from '../archive/events.js';
import { countSagas, MAX_COUNTED, type State } from '../archive/sagas.js';
import type { Context } from '../context.js';
import { cached } from '../periodic.js';
import { type ReplayTarget, replayTargetsOf } from './events.js';
import { parse } from './input.js';

const STEPS = 30;
const FRESH_FOR = 1000;

export interface SystemView {
  readonly title: string;
  readonly choreography: Omit<Choreography, 'manifests'>;
  readonly replayTargets: readonly ReplayTarget[];
  readonly retention: number;
  readonly logs: boolean;
  readonly mail: boolean;
}

export interface Overview {
  readonly sagas: Record<State, number>;
  readonly maxCounted: number;
  readonly failures: readonly FailureGroup[];
  /** Why some of this may be out of date. */
  readonly problems: readonly string[];
}

export interface ServiceHealth {
  readonly service: string;
  readonly readiness: 'ready' | 'not ready' | 'unreachable' | 'unknown';
  /** What its health address answered, when it was not ready. */
  readonly answer?: string;
  readonly status?: ServiceStatus;
}

export interface Health {
  readonly services: readonly ServiceHealth[];
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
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
  // However many pages are open, one reading is under way at a time.
  const health = cached(FRESH_FOR, () => healthOf(context));

  return Router()
    .get('/system', (_request, response) => void response.json(view))
    .get('/overview', async (_request, response) => {
      const [sagas, { items, errors }] = await Promise.all([countSagas(db), listFailureGroups(system, config.hidden)]);
      const problems = [...context.mismatches, ...follower.problems(), ...errors];
      response.json({ sagas, maxCounted: MAX_COUNTED, failures: items, problems } satisfies Overview);
    })
    .get('/rates', async ({ query }, response) => {
      const { minutes } = parse(z.object({ minutes: z.enum(['5', '60', '1440']).default('5') }), query);
      response.json(await countsOf(db, (Number(minutes) * 60) / STEPS, STEPS));
    })
    .get('/health', async (_request, response) => void response.json(await health()));
}

async function healthOf({ system, config }: Context): Promise<Health> {
  const [status, answers] = await Promise.all([
    statusOf(system),
    Promise.all(Object.values(config.services).map(({ health }) => readinessOf(health))),
  ]);
  return {
    services: Object.keys(config.services).map((service, at) => ({
      service,
      ...answers[at]!,
      status: status.services.find((one) => one.service === service),
    })),
    errors: status.errors,
    warnings: status.warnings ?? [],
  };
}

async function readinessOf(url?: string): Promise<Pick<ServiceHealth, 'readiness' | 'answer'>> {
  if (!url) return { readiness: 'unknown' };
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(5000), redirect: 'manual' });
    const answer = (await response.text()).slice(0, 1000);
    return response.ok ? { readiness: 'ready' } : { readiness: 'not ready', answer };
  } catch {
    return { readiness: 'unreachable' };
  }
}
