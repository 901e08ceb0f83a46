import { Router } from 'express';
import { randomUUID } from 'node:crypto';
import { replayEvents } from 'quadrille/history';
import type { Choreography } from 'quadrille/manifests';
import { z } from 'zod';
import { adminOf } from '../access/routes.js';
import { counted, onRecord } from '../archive/actions.js';
import { countEvents, type EventFilter, listEvents, type TypeCount } from '../archive/events.js';
import type { Cursor } from '../archive/page.js';
import { onlyOnce } from '../archive/replays.js';
import type { Context } from '../context.js';
import { Problem } from '../problem.js';
import { eventFilter, parse, text } from './input.js';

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
  readonly types: readonly TypeCount[];
  /** Send these two and `events` with the replay: it then runs once, and sends no more than this shows. */
  readonly id: string;
  readonly until: Date;
}

/** Strict, because a misspelt bound would otherwise widen the replay. */
const range = z.strictObject({ ...eventFilter.shape, service: text(), subscription: text() });
const order = range.extend({ id: z.uuid().optional(), events: z.int().min(0).optional(), why: text(500).optional() });

type Range = z.output<typeof range>;

export function replayRoutes(context: Context): Router {
  const underWay = new Map<string, Promise<string>>();
  return Router()
    .get('/replays/preview', async ({ query }, response) => {
      const filter = filterOf(context, parse(range, query));
      const { events, types } = await countEvents(context.db, filter, MAX_REPLAYED + 1);
      response.json({
        events,
        limit: MAX_REPLAYED,
        types,
        id: randomUUID(),
        until: filter.until,
      } satisfies ReplayPreview);
    })
    .post('/replays', async (request, response) => {
      const wanted = parse(order, request.body);
      // A request that is repeated while it runs gets the same answer, even if it has no id.
      const key = JSON.stringify([wanted.id, subjectOf(wanted)]);
      const running =
        underWay.get(key) ?? replay(context, wanted, adminOf(response)).finally(() => underWay.delete(key));
      underWay.set(key, running);
      response.json({ outcome: await running });
    });
}

/** A live subscription is one for each replica, and a job would reach only one of them. */
export function replayTargetsOf({ handlers }: Choreography, services: readonly string[]): ReplayTarget[] {
  return handlers.flatMap(({ service, subscription, live, on }) =>
    subscription !== undefined && !live && services.includes(service) ? { service, subscription, on } : [],
  );
}

async function replay(context: Context, wanted: z.output<typeof order>, who: string): Promise<string> {
  const { db } = context;
  const { id = randomUUID(), events: shown = Infinity, why } = wanted;
  const [filter, subject] = [filterOf(context, wanted), subjectOf(wanted)];
  const { events } = await countEvents(db, filter, MAX_REPLAYED + 1);
  if (events > MAX_REPLAYED) {
    throw new Problem(422, `The range holds over ${counted(MAX_REPLAYED, 'event')}. Replay it in parts.`);
  }
  return onlyOnce(db, id, subject, async () => {
    if (events > shown) throw new Problem(409, `Nothing was sent: the range has grown to ${counted(events, 'event')}.`);
    const action = { who, action: 'replay', subject } as const;
    return (await onRecord(db, action, wanted, () => queueAll(context, wanted, filter, { id, who, why }))).outcome;
  });
}

function filterOf({ choreography, system }: Context, wanted: Range): EventFilter & { readonly until: Date } {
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

function subjectOf({ service, subscription, type, from, until }: Range): string {
  return [
    `${service}.${subscription}`,
    type ?? 'every type',
    from && `from ${from.toISOString()}`,
    until && `until ${until.toISOString()}`,
  ]
    .filter(Boolean)
    .join(', ');
}

async function queueAll(
  { db, system }: Context,
  target: Range,
  filter: EventFilter,
  by: Parameters<typeof replayEvents>[3],
): Promise<string> {
  let [queued, missing] = [0, 0];
  let after: Cursor | undefined;
  do {
    const page = await listEvents(db, filter, 'ASC', REPLAY_BATCH, after);
    const readable = page.items.filter((event) => event.readable);
    const result = await replayEvents(system, target, readable, by).catch((error: Error) => {
      throw new Error(`Stopped after at least ${counted(queued, 'event')}. ${error.message}`, { cause: error });
    });
    queued += result.queued;
    missing += result.missing;
    after = page.next ?? undefined;
  } while (after);
  const lost = ` Left out ${counted(missing, 'event')} with hidden fields, which Kafka no longer holds.`;
  return `Queued ${counted(queued, 'event')}.${missing > 0 ? lost : ''}`;
}
