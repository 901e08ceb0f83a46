import { type MouseEvent, type ReactNode, type SyntheticEvent, useEffect, useId, useRef, useState } from 'react';
import { Alert } from './parts.js';

interface Props {
  readonly title: string;
  /** What the button that confirms says, such as "Replay 12 events". */
  readonly action: string;
  /** For what cannot be undone. */
  readonly danger?: boolean;
  readonly needsWhy?: boolean;
  /** As while what it will touch is being read. */
  readonly disabled?: boolean;
  /** The dialog closes when this resolves, and shows the error if it rejects. It is never called twice at once. */
  readonly onConfirm: (why: string | undefined) => Promise<unknown>;
  readonly onClose: () => void;
  /** What will happen, and any fields. */
  readonly children: ReactNode;
}

/** A modal question before a change, with room for a reason. It is open for as long as it is rendered. */
export function Confirm({ title, action, danger, needsWhy, disabled, onConfirm, onClose, children }: Props): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const heading = useId();
  const [why, setWhy] = useState('');
  const [error, setError] = useState<string>();
  const [busy, setBusy] = useState(false);
  // A second click can come before the render that disables the button.
  const sent = useRef(false);
  useEffect(() => dialog.current?.showModal(), []);

  const submit = (event: SyntheticEvent): void => {
    event.preventDefault();
    if (sent.current || disabled) return;
    sent.current = true;
    setBusy(true);
    setError(undefined);
    onConfirm(why.trim() || undefined).then(
      () => dialog.current?.close(),
      ({ message }: Error) => {
        sent.current = false;
        setBusy(false);
        setError(message);
      },
    );
  };
  // The rest of a double click on whatever opened the dialog may land on one of its buttons.
  const ignoreRepeats = (event: MouseEvent): void => {
    if (event.detail < 2) return;
    event.preventDefault();
    event.stopPropagation();
  };

  return (
    <dialog
      ref={dialog}
      className="card confirm"
      aria-labelledby={heading}
      onCancel={(event) => busy && event.preventDefault()}
      onClose={onClose}
    >
      <form onSubmit={submit}>
        <h2 id={heading}>{title}</h2>
        {children}
        <label>
          Why, for the record{!needsWhy && ' (optional)'}
          <input
            value={why}
            required={needsWhy}
            pattern=".*\S.*"
            maxLength={500}
            onChange={({ target }) => setWhy(target.value)}
          />
        </label>
        {error && <Alert>{error}</Alert>}
        <div className="controls" onClickCapture={ignoreRepeats}>
          <button type="button" disabled={busy} onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button className={danger ? 'danger' : 'primary'} disabled={busy || disabled}>
            {action}
          </button>
        </div>
      </form>
    </dialog>
  );
}
