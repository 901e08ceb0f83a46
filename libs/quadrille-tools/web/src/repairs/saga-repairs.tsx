import { type ReactNode, useState } from 'react';
import { Link } from 'react-router';
import type { Repair } from 'quadrille/operations';
import { useApi, useSystem } from '../api.js';
import { Progress, repairPath } from './progress.js';
import {
  ActDialog,
  type DialogProps,
  EraseDialog,
  FireDialog,
  RerunDialog,
  SettleDialog,
  timersOf,
} from './saga-dialogs.js';

/** The repairs of one saga or of many, and then how the last one is getting on. */
export function SagaRepairs({ sagaIds, timeline }: Omit<DialogProps, 'onClose'>): ReactNode {
  const { handlers } = useSystem().choreography;
  // What was chosen when the dialog opened, and not what has been ticked or has come since.
  const [open, setOpen] = useState<{ Dialog: (props: DialogProps) => ReactNode } & Omit<DialogProps, 'onClose'>>();
  const [made, setMade] = useState<string>();
  const offers = [
    ['Run a step again', RerunDialog, true],
    ['Call an action', ActDialog, handlers.some(({ operator }) => operator)],
    ['Fire a deadline', FireDialog, !timeline || timersOf(timeline).length > 0],
    ['Mark settled', SettleDialog, timeline?.canSettle ?? true],
    ['Erase', EraseDialog, true],
  ] as const;
  const close = (id?: string): void => {
    setOpen(undefined);
    if (id) setMade(id);
  };
  return (
    <div className="controls" role="group" aria-label="Repair">
      {offers.map(
        ([label, Dialog, isOffered]) =>
          isOffered && (
            <button key={label} disabled={sagaIds.length === 0} onClick={() => setOpen({ Dialog, sagaIds, timeline })}>
              {label}…
            </button>
          ),
      )}
      {made && <Made id={made} />}
      {open && <open.Dialog sagaIds={open.sagaIds} timeline={open.timeline} onClose={close} />}
    </div>
  );
}

function Made({ id }: { id: string }): ReactNode {
  const { data, error } = useApi<{ items: Repair[]; errors: string[] }>('repairs', { id }, 1000);
  const [repair] = data?.items ?? [];
  const problem = error?.message ?? data?.errors[0];
  return (
    <span role="status" className="controls">
      <Link to={repairPath(id)}>The last repair</Link>
      {problem ? (
        <span className="muted">cannot be read. {problem}</span>
      ) : repair ? (
        <Progress items={repair.items} />
      ) : (
        data && 'changed nothing.'
      )}
    </span>
  );
}
