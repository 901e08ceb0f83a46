import type { ReactNode } from 'react';
import type { Repair, RepairState } from 'quadrille/operations';
import { Badge, type Tone } from '../ui/parts.js';
import { sum } from '../ui/words.js';

export const STATE_TONES: Record<RepairState, Tone> = {
  done: 'good',
  pending: 'busy',
  failed: 'bad',
  unknown: 'warn',
  withdrawn: 'plain',
};

export function repairPath(id: string): string {
  return `/repairs?${new URLSearchParams({ id })}`;
}

export function Progress({ items }: Pick<Repair, 'items'>): ReactNode {
  const total = sum(Object.values(items));
  return (
    <span className="controls">
      {(Object.keys(STATE_TONES) as RepairState[]).map(
        (state) =>
          items[state] > 0 && (
            <Badge key={state} tone={STATE_TONES[state]}>
              {total > 1 && `${items[state].toLocaleString()} `}
              {state}
            </Badge>
          ),
      )}
      {total > 1 && items.pending > 0 && <progress aria-label="Progress" max={total} value={total - items.pending} />}
    </span>
  );
}
