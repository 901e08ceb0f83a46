import { Router } from 'express';
import { type HiddenFields, mask } from 'quadrille/history';
import {
  type DeadLetter,
  type DeadLetterDetail,
  discardDeadLetters,
  listDeadLetters,
  readDeadLetter,
  retryDeadLetters,
  type System,
} from 'quadrille/operations';
import { z } from 'zod';
import { adminOf } from '../access/routes.js';
import { counted, onRecord } from '../archive/actions.js';
import type { Context } from '../context.js';
import { Problem } from '../problem.js';
import { PAGE_SIZE, parse, text } from './input.js';

/** The most that one request retries or discards: the oldest. */
export const MAX_RELEASED = 10_000;

/** Without its error, which may quote a hidden field. */
export type LetterRow = Omit<DeadLetter, 'error'>;

const RELEASES = {
  retry: [retryDeadLetters, 'Retried'],
  discard: [discardDeadLetters, 'Discarded'],
} as const;

export function serviceName({ services }: System): z.ZodString {
  return text().refine((name) => services.includes(name), 'Must be a service');
}

export function letterId({ services }: System): z.ZodString {
  return text()
    .regex(/^[^:]+:\d{1,18}$/, 'Must be an id such as order:12')
    .refine((given) => services.includes(given.split(':')[0]!), 'Must begin with a service');
}

export function deadLetterRoutes({ db, system, config }: Context): Router {
  const id = letterId(system);
  const group = z.object({ service: serviceName(system), cause: text() });
  // `count` is what the admin saw, so that nothing unseen is discarded.
  const selection = z.union(
    [z.object({ ids: z.array(id).min(1).max(1000) }), group.extend({ count: z.int().positive() })],
    'Must have "ids" such as ["order:12"], or "service", "cause" and "count"',
  );

  return Router()
    .get('/dead-letters', async ({ query }, response) => {
      const { items, total } = await listDeadLetters(system, parse(group, query), PAGE_SIZE);
      response.json({ items: items.map(({ error, ...row }): LetterRow => row), total });
    })
    .get('/dead-letters/:id', async ({ params }, response) => {
      const letter = await readDeadLetter(system, parse(z.object({ id }), params).id, config.hidden);
      if (!letter) throw new Problem(404, `${params.id} is not a dead letter, or no longer one.`);
      response.json(forShow(letter, config.hidden));
    })
    .post('/dead-letters/:action', async ({ params, body }, response) => {
      const { action } = parse(z.object({ action: z.enum(['retry', 'discard']) }), params);
      const wanted = parse(selection, body);
      const { items, total } = await listDeadLetters(system, wanted, MAX_RELEASED);
      const [first] = items;
      if (!first) throw new Problem(409, 'Nothing was done: someone has already retried or discarded that.');
      if (action === 'discard' && 'count' in wanted && total > wanted.count) {
        throw new Problem(409, `Nothing was discarded: the group has grown to ${counted(total, 'dead letter')}.`);
      }
      const what = [...new Set(items.map(({ type, service }) => `${type ?? 'a message'} in ${service}`))].join(', ');
      const subject = items.length === 1 ? `${first.id}: ${what}, saga ${first.sagaId}` : what;
      const detail = items.map(({ id, sagaId, type }) => ({ id, sagaId, type }));
      const [release, did] = RELEASES[action];
      const by = { who: adminOf(response), ...parse(z.object({ why: text(2000).optional() }), body) };
      response.json(
        await onRecord(db, { who: by.who, action, subject }, detail, async () => {
          const released = await release(
            system,
            items.map((letter) => letter.id),
            by,
          );
          const left = total > items.length ? ` ${total - items.length} more remain.` : '';
          return `${did} ${counted(released.length, 'dead letter')}.${left}`;
        }),
      );
    });
}

function forShow({ decoded, ...letter }: DeadLetterDetail, hidden?: HiddenFields): DeadLetterDetail {
  const { payload, type, headers } = letter;
  const data = mask(decoded ?? Buffer.from(payload?.data ?? '', payload?.encoding).toString(), type, hidden);
  const context = mask(headers.ce_sagacontext ?? '', type, hidden);
  const shown = context.changed ? { ...headers, ce_sagacontext: context.text } : headers;
  return {
    ...letter,
    payload: data.changed || decoded !== undefined ? { encoding: 'utf8', data: data.text } : payload,
    headers: JSON.parse(mask(JSON.stringify(shown), type, hidden).text) as typeof headers,
  };
}
