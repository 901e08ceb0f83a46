import { Router } from 'express';
import { replayEvents } from 'quadrille/history';
import type { Choreography } from 'quadrille/manifests';
import { z } from 'zod';
import { adminOf } from '../access/routes.js';
import { counted, onRecord } from '../archive/actions.js';
import { countEvents, type EventFilter, forShow, listEvents } from '../archive/events.js';
import type { Cursor } from '../archive/page.js';
import type { Context } from '../context.js';
import { Problem } from '../problem.js';
import { cursorIn, PAGE_SIZE, parse, text, time } from './input.js';

const MAX_REPLAYED = 100_000;
const REPLAY_BATCH = 500;

export interface ReplayTarget {
  readonly service: string;
  readonly subscription: string;
  readonly on: readonly string[];
}

export interface ReplayPreview {
  readonly events: number;
  readonly limit: number;
}

const picked = z.object({ type: text().optional(), from: time.optional(), until: time.optional() });
/** Strict, because a misspelt bound would otherwise widen the replay. */
const range = z.strictObject({ ...picked.shape, service: text(), subscription: text() });

export function eventRoutes(context: Context): Router {
  const { db, config } = context;
  return Router()
    .get('/events', async ({ query }, response) => {
      const { type, ...times } = parse(picked, query);
      const filter = { ...times, types: type === undefined ? undefined : [type] };
      const page = await listEvents(db, filter, 'DESC', PAGE_SIZE, cursorIn(query, z.string().regex(/^\d{1,18}$/)));
      response.json({ ...page, items: page.items.map((event) => forShow(event, config.hidden)) });
    })
    .get('/replays/preview', async ({ query }, response) => {
      const events = await countEvents(db, filterOf(context, parse(range, query)), MAX_REPLAYED + 1);
      response.json({ events, limit: MAX_REPLAYED } satisfies ReplayPreview);
    })
    .post('/replays', async (request, response) => {
      const wanted = parse(range, request.body);
      const filter = filterOf(context, wanted);
      if ((await countEvents(db, filter, MAX_REPLAYED + 1)) > MAX_REPLAYED) {
        throw new Problem(422, `The range holds over ${counted(MAX_REPLAYED, 'event')}. Replay it in parts.`);
      }
      const action = { who: adminOf(response), action: 'replay', subject: subjectOf(wanted) } as const;
      response.json(await onRecord(db, action, wanted, () => replayAll(context, wanted, filter)));
    });
}

/** A live subscription is one for each replica, and a job would reach only one of them. */
export function replayTargetsOf({ handlers }: Choreography, services: readonly string[]): ReplayTarget[] {
  return handlers.flatMap(({ service, subscription, live, on }) =>
    subscription !== undefined && !live && services.includes(service) ? { service, subscription, on } : [],
  );
}

function filterOf({ choreography, system }: Context, wanted: z.output<typeof range>): EventFilter {
  const { service, subscription, type, from, until } = wanted;
  const target = replayTargetsOf(choreography, system.services).find(
    (one) => one.service === service && one.subscription === subscription,
  );
  if (!target) throw new Problem(404, `${service} has no lasting subscription named ${subscription}.`);
  if (type !== undefined && !target.on.includes(type)) throw new Problem(422, `${subscription} does not read ${type}.`);
  if (from && until && until <= from) throw new Problem(422, 'The range must end after it begins.');
  // What the subscription causes must not extend its own replay.
  const end = new Date(Math.min(until?.getTime() ?? Infinity, Date.now()));
  return { types: type === undefined ? target.on : [type], from, until: end };
}

function subjectOf({ service, subscription, type, from, until }: z.output<typeof range>): string {
  return [
    `${service}.${subscription}`,
    type ?? 'every type',
    from && `from ${from.toISOString()}`,
    until && `until ${until.toISOString()}`,
  ]
    .filter(Boolean)
    .join(', ');
}

async function replayAll(
  { db, system }: Context,
  target: Omit<ReplayTarget, 'on'>,
  filter: EventFilter,
): Promise<string> {
  let [queued, missing] = [0, 0];
  let after: Cursor | undefined;
  do {
    const page = await listEvents(db, filter, 'ASC', REPLAY_BATCH, after);
    const readable = page.items.filter((event) => event.readable);
    const result = await replayEvents(system, target, readable).catch((error: Error) => {
      throw new Error(`Stopped after ${counted(queued, 'event')}. ${error.message}`, { cause: error });
    });
    queued += result.queued;
    missing += result.missing;
    after = page.next ?? undefined;
  } while (after);
  const lost = ` Left out ${counted(missing, 'event')} with hidden fields, which Kafka no longer holds.`;
  return `Queued ${counted(queued, 'event')}.${missing > 0 ? lost : ''}`;
}
