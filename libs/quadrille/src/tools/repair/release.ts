import type { DeadLetter } from '../../model/admin-records.js';
import { counted } from '../../util/wording.js';
import { listDeadLetters, releaseDeadLetters } from '../admin/dead-letters.js';
import { discardRefusedEvent, readRefusedEvent } from '../admin/refusals.js';
import { RepairError } from '../admin/repair-error.js';
import type { Draft, Planning, Requested } from './plan.js';

const MAX_RELEASED = 1_000_000;
const STAYS_STUCK = 'Its saga then counts as stuck until someone marks it settled.';

export async function planRelease(
  { system }: Planning,
  { action, deadLetters: filter }: Requested<'retry' | 'discard'>,
): Promise<Draft> {
  const { items, total } = await listDeadLetters(system, filter, MAX_RELEASED);
  const ids = items.map(({ id }) => id);
  const found = new Set(ids);
  const [verb, done] = action === 'retry' ? ['Retry', 'Retrying'] : ['Discard', 'Discarded'];
  const losesWork = action === 'discard' && items.some(({ kind }) => kind !== 'subscription');
  return {
    summary: `${verb} ${counted(items.length, 'dead letter')}.`,
    touches: items.map((letter) => ({ service: letter.service, sagaId: letter.sagaId, what: letterText(letter) })),
    skipped: (filter.ids ?? [])
      .filter((id) => !found.has(id.trim()))
      .map((id) => ({ id, reason: 'It is not a dead letter, or no longer one.' })),
    warnings: [
      ...(losesWork ? [`A discarded event is dropped for good, and its handlers never run. ${STAYS_STUCK}`] : []),
      ...(total > items.length ? [`These are the oldest, and ${total - items.length} more match.`] : []),
    ],
    identity: ids,
    async apply(repair): ReturnType<Draft['apply']> {
      const { length } = await releaseDeadLetters(system, ids, repair);
      return { touched: length, outcome: `${done} ${counted(length, 'dead letter')}.` };
    },
  };
}

export function letterText({ id, type, subscription, held }: DeadLetter): string {
  const reader = subscription === null ? '' : ` for the subscription ${subscription}`;
  const behind = held > 0 ? `, with ${counted(held, 'event')} held behind it` : '';
  return `dead letter ${id}: ${type ?? 'an unreadable message'}${reader}${behind}`;
}

export async function planRefusalDiscard({ system }: Planning, { id }: Requested<'discard-refused'>): Promise<Draft> {
  const event = await readRefusedEvent(system, id);
  if (!event) throw new RepairError(`There is no refused event ${id}.`);
  const { service, key, type, held } = event;
  return {
    summary: `Discard the refused event ${event.id}.`,
    touches: [{ service, sagaId: key, what: `${type}, with ${counted(held, 'event')} held behind it` }],
    warnings: [`Nobody will ever see this event. ${STAYS_STUCK}`],
    identity: event.id,
    async apply({ why, ...by }): ReturnType<Draft['apply']> {
      const discarded = await discardRefusedEvent(system, id, { ...by, why: why ?? undefined });
      return { touched: Number(discarded), outcome: discarded ? `Discarded ${id}.` : `${id} is no longer refused.` };
    },
  };
}
