import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import type { RepairRequest } from 'quadrille/operations';
import type { PreviewView } from '../../../src/console/api/repairs.js';
import { post, queryClient } from '../api.js';
import { Confirm } from '../ui/confirm.js';
import { Alert, Service, Table } from '../ui/parts.js';

const TYPING_PAUSE = 300;

interface Props {
  readonly title: string;
  readonly action: string;
  readonly danger?: boolean;
  /** Text in its place says what the fields still lack. */
  readonly request: RepairRequest | string;
  /** Given the id of the repair, if one was made. */
  readonly onClose: (made?: string) => void;
  /** The fields that make the request. */
  readonly children?: ReactNode;
}

/** Shows what a repair would touch, and makes it only if that is still so. */
export function RepairDialog({ title, action, danger, request, onClose, children }: Props): ReactNode {
  // One id for as long as the dialog is open, so that a request which is sent twice is one repair.
  const [id] = useState(newId);
  const isMade = useRef(false);
  const wanted = typeof request === 'string' ? null : JSON.stringify({ request });
  const asked = useSettled(wanted);
  const preview = useQuery({
    queryKey: ['repairs/preview', id, asked],
    queryFn: () => post<PreviewView>('repairs/preview', JSON.parse(asked!) as object),
    enabled: asked !== null,
    placeholderData: keepPreviousData,
    refetchOnWindowFocus: false,
  });
  const isCurrent = wanted !== null && asked === wanted && !preview.isFetching;
  const plan = wanted === null || preview.error ? undefined : preview.data;

  const confirm = async (why: string | undefined): Promise<void> => {
    const { request, fingerprint } = plan!;
    await post('repairs', { id, request, fingerprint, why }).catch((error: unknown) => {
      void preview.refetch();
      throw error;
    });
    isMade.current = true;
  };
  const close = (): void => {
    onClose(isMade.current ? id : undefined);
    void queryClient.invalidateQueries({ predicate: ({ queryKey }) => queryKey[0] !== 'repairs/preview' });
  };
  const needsWhy = typeof request === 'string' || (request.action !== 'retry' && request.action !== 'discard');
  return (
    <Confirm
      {...{ title, action, danger, needsWhy }}
      disabled={!plan || !isCurrent}
      onConfirm={confirm}
      onClose={close}
    >
      {children}
      <section className="preview" aria-label="What it will touch" aria-busy={wanted !== null && !isCurrent}>
        {typeof request === 'string' ? (
          <p className="muted">{request}</p>
        ) : plan ? (
          <Preview plan={plan} />
        ) : preview.error && isCurrent ? (
          <Alert>{preview.error.message}</Alert>
        ) : (
          <p className="muted">Finding out what it will touch…</p>
        )}
      </section>
    </Confirm>
  );
}

/** `crypto.randomUUID` is missing from a page that is served over plain HTTP. */
function newId(): string {
  const digit = (): number => crypto.getRandomValues(new Uint8Array(1))[0]! % 16;
  return 'xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx'.replaceAll('x', () => digit().toString(16));
}

/** The value, once it has stopped changing. */
function useSettled<T>(value: T): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), TYPING_PAUSE);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

function Preview({ plan }: { plan: PreviewView }): ReactNode {
  const { summary, touches, skipped, totals, beyondReach, warnings } = plan;
  const more = (shown: number, total: number): ReactNode =>
    total > shown && <p className="muted">And {(total - shown).toLocaleString()} more.</p>;
  return (
    <>
      <p>
        <strong>{summary}</strong>
      </p>
      <Table columns={['Saga', 'Service', 'What']}>
        {touches.map(({ sagaId, service, what }, at) => (
          <tr key={at}>
            <td className="mono">{sagaId}</td>
            <td>
              <Service name={service} />
            </td>
            <td className="wide">{what}</td>
          </tr>
        ))}
      </Table>
      {more(touches.length, totals.touches)}
      {skipped.length > 0 && <Notes title="Skipped" lines={skipped.map(({ id, reason }) => `${id}: ${reason}`)} />}
      {more(skipped.length, totals.skipped)}
      {beyondReach.length > 0 && <Notes title="Beyond its reach" lines={beyondReach} />}
      {warnings.map((warning) => (
        <p key={warning} className="caution">
          {warning}
        </p>
      ))}
    </>
  );
}

function Notes({ title, lines }: { title: string; lines: readonly string[] }): ReactNode {
  return (
    <div>
      <h3>{title}</h3>
      <ul tabIndex={0}>
        {lines.map((line) => (
          <li key={line}>{line}</li>
        ))}
      </ul>
    </div>
  );
}
