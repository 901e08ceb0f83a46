import { Router } from 'express';
import {
  listDeadLetters,
  listRepairs,
  planRepair,
  readRepair,
  type RepairDetail,
  type RepairPlan,
  type RepairPreview,
  type RepairRequest,
  withdrawRepair,
} from 'quadrille/operations';
import { z } from 'zod';
import { adminOf } from '../access/routes.js';
import { counted, listActions, onRecord } from '../archive/actions.js';
import { historiesOf } from '../archive/events.js';
import type { Context } from '../context.js';
import { Problem } from '../problem.js';
import { letterId, MAX_RELEASED, serviceName } from './dead-letters.js';
import { PAGE_SIZE, parse, text } from './input.js';

const MAX_SHOWN = 200;

/** The lists have the first 200 of each. */
export interface PreviewView extends RepairPreview {
  /** What to send back to make the repair. It names by id what a filter has found. */
  readonly request: RepairRequest;
  readonly totals: { readonly touches: number; readonly skipped: number };
}

/** It has 200 items at most, those that are not done first. */
export interface RepairView extends RepairDetail {
  readonly total: number;
}

export function repairRoutes(context: Context): Router {
  const { db, system, config } = context;
  const request = requestSchema(context);
  const why = text(2000).optional();
  const ofId = z.object({ id: z.uuid() });
  return Router()
    .post('/repairs/preview', async ({ body }, response) => {
      const pinned = await pin(context, parse(z.object({ request }), body).request);
      const plan = await planOf(context, pinned);
      const { action, summary, touches, skipped, warnings, beyondReach, fingerprint } = plan;
      response.json({
        ...{ action, summary, warnings, beyondReach, fingerprint, request: pinned },
        ...{ touches: touches.slice(0, MAX_SHOWN), skipped: skipped.slice(0, MAX_SHOWN) },
        totals: { touches: touches.length, skipped: skipped.length },
      } satisfies PreviewView);
    })
    .post('/repairs', async ({ body }, response) => {
      const given = parse(z.strictObject({ ...ofId.shape, request, fingerprint: text(), why }), body);
      const { id } = given;
      if ((await listRepairs(system, { id })).items.length > 0) {
        return void response.json({ id, outcome: 'This repair has been made already.' });
      }
      const plan = await planOf(context, given.request);
      if (plan.fingerprint !== given.fingerprint) {
        throw new Problem(409, 'Nothing was done: what it would touch has changed since you looked. Look again.');
      }
      const who = adminOf(response);
      const action = { who, action: plan.action, subject: plan.summary };
      const apply = async (): Promise<string> => (await plan.apply({ id, who, why: given.why })).outcome;
      response.json({ id, ...(await onRecord(db, action, { repair: id }, apply)) });
    })
    .get('/repairs', async ({ query }, response) => {
      const filter = parse(z.object({ id: z.uuid().optional(), sagaId: text().optional() }), query);
      response.json(await listRepairs(system, filter, PAGE_SIZE));
    })
    .get('/repairs/:id', async ({ params }, response) => {
      const repair = await readRepair(system, parse(ofId, params).id, config.hidden);
      if (!repair) throw new Problem(404, 'There is no such repair.');
      const items = repair.items.toSorted((a, b) => Number(a.state === 'done') - Number(b.state === 'done'));
      response.json({ ...repair, items: items.slice(0, MAX_SHOWN), total: items.length } satisfies RepairView);
    })
    .post('/repairs/:id/withdraw', async ({ params, body }, response) => {
      const by = { who: adminOf(response), ...parse(z.object({ why }), body ?? {}) };
      const withdrawn = await withdrawRepair(system, parse(ofId, params).id, by);
      response.json({ outcome: `Withdrew ${counted(withdrawn, 'request')}.` });
    })
    .get('/actions', async (_request, response) => {
      response.json({ items: await listActions(db, PAGE_SIZE) });
    });
}

/** Strict, because a misspelt field would otherwise widen a repair. */
function requestSchema({ system }: Context): z.ZodType<RepairRequest> {
  const sagaIds = z.array(z.string()).max(10_000);
  const [handler, payload, id] = [text(), z.string(), letterId(system)];
  const deadLetters = z.union(
    [
      z.strictObject({ ids: z.array(id).max(MAX_RELEASED) }),
      z.strictObject({ service: serviceName(system), cause: text() }),
    ],
    'Must have "ids" such as ["order:12"], or "service" and "cause"',
  );
  return z.discriminatedUnion('action', [
    z.strictObject({ action: z.enum(['retry', 'discard']), deadLetters }),
    z.strictObject({ action: z.literal('discard-refused'), id: text() }),
    z.strictObject({ action: z.literal('correct'), id, payload }),
    z.strictObject({
      action: z.literal('rerun'),
      sagaIds,
      handler,
      eventId: text().optional(),
      payload: payload.optional(),
    }),
    z.strictObject({
      action: z.literal('act'),
      sagaIds,
      handler,
      input: z.unknown().optional(),
      perSecond: z.number().optional(),
    }),
    z.strictObject({ action: z.literal('fire'), sagaIds, event: text().optional() }),
    z.strictObject({ action: z.literal('settle'), sagaIds }),
    z.strictObject({ action: z.literal('erase'), sagaIds, abandon: z.boolean().optional() }),
  ]);
}

/** A group of dead letters may grow all the time. Only those that were shown are touched. */
async function pin({ system }: Context, request: RepairRequest): Promise<RepairRequest> {
  if (!('deadLetters' in request) || request.deadLetters.ids) return request;
  const { items } = await listDeadLetters(system, request.deadLetters, MAX_RELEASED);
  return { ...request, deadLetters: { ids: items.map(({ id }) => id) } };
}

function planOf({ db, system, choreography, config, options }: Context, request: RepairRequest): Promise<RepairPlan> {
  return planRepair(system, request, {
    ...{ choreography, hidden: config.hidden, stuckAfter: options.stuckAfter },
    events: (sagaIds) => historiesOf(db, sagaIds, true),
  });
}
