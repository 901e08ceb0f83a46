import { type ReactNode, useState } from 'react';
import { useChange } from '../api.js';
import { Alert } from '../ui/parts.js';
import { counted } from '../ui/words.js';

/** Retry, and a discard that asks first. */
export function Release({ selection, count }: { selection: object; count: number }): ReactNode {
  const retry = useChange('dead-letters/retry');
  const discard = useChange('dead-letters/discard');
  // What was on show when the question was asked, and not what has come since.
  const [asked, setAsked] = useState<{ selection: object; count: number }>();
  const busy = retry.isPending || discard.isPending;
  const error = retry.error ?? discard.error;
  const all = count > 1 ? ` all ${count.toLocaleString()}` : '';
  return (
    <div className="controls">
      {error && <Alert>{error.message}</Alert>}
      {asked ? (
        <>
          <span>Drop {counted(asked.count, 'dead letter')} for good?</span>
          <button
            className="danger"
            disabled={busy}
            onClick={() => discard.mutate(asked.selection, { onSettled: () => setAsked(undefined) })}
          >
            Discard for good
          </button>
          <button autoFocus onClick={() => setAsked(undefined)}>
            Keep
          </button>
        </>
      ) : (
        <>
          <button key="retry" className="primary" disabled={busy} onClick={() => retry.mutate(selection)}>
            Retry{all}
          </button>
          <button key="discard" disabled={busy} onClick={() => setAsked({ selection, count })}>
            Discard{all}
          </button>
        </>
      )}
    </div>
  );
}
