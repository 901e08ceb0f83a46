import { type ReactNode, useState } from 'react';
import type { DeadLetterDetail, DeadLetterFilter } from 'quadrille/operations';
import { useApi } from '../api.js';
import { RepairDialog } from '../repairs/repair-dialog.js';
import { JsonField } from '../repairs/saga-dialogs.js';
import { laidOut } from '../ui/code.js';

/** Retry and discard and, for one dead letter, a correction. Each shows what it will touch first. */
export function Release({ selection, count }: { selection: DeadLetterFilter; count: number }): ReactNode {
  // What was on show when the button was pressed, and not what has come since.
  const [open, setOpen] = useState<{ action: 'retry' | 'discard' | 'correct'; deadLetters: DeadLetterFilter }>();
  const close = (): void => setOpen(undefined);
  const all = count > 1 ? ` all ${count.toLocaleString()}` : '';
  const { action, deadLetters = {} } = open ?? {};
  return (
    <div className="controls">
      <button className="primary" onClick={() => setOpen({ action: 'retry', deadLetters: selection })}>
        Retry{all}…
      </button>
      {selection.ids?.length === 1 && (
        <button onClick={() => setOpen({ action: 'correct', deadLetters: selection })}>Correct…</button>
      )}
      <button onClick={() => setOpen({ action: 'discard', deadLetters: selection })}>Discard{all}…</button>
      {action === 'retry' && (
        <RepairDialog title="Retry" action="Retry" request={{ action, deadLetters }} onClose={close} />
      )}
      {action === 'discard' && (
        <RepairDialog
          title="Discard"
          action="Discard for good"
          danger
          request={{ action, deadLetters }}
          onClose={close}
        />
      )}
      {action === 'correct' && <Correction id={deadLetters.ids![0]!} onClose={close} />}
    </div>
  );
}

function Correction({ id, onClose }: { id: string; onClose: () => void }): ReactNode {
  const { data, error } = useApi<DeadLetterDetail>(`dead-letters/${encodeURIComponent(id)}`);
  const [edited, setEdited] = useState<string>();
  const original = data?.payload?.encoding === 'utf8' ? laidOut(data.payload.data) : '';
  const lack = error?.message ?? 'Edit the payload. A field that is left as "[hidden]" keeps its value.';
  const request = edited === undefined ? lack : ({ action: 'correct', id, payload: edited } as const);
  return (
    <RepairDialog title={`Correct ${id}`} action="Correct and retry" request={request} onClose={onClose}>
      {data && <JsonField label="Payload, as JSON" value={edited ?? original} onChange={setEdited} />}
    </RepairDialog>
  );
}
