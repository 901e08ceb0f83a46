// A rerun and an action need the service's own code, so an operator leaves a request for it, as a job. The types and
// values here are a stored format.
import type { StoredMessage } from '../saga-state.js';
import type { RepairState } from './records.js';

export type RequestKind = 'rerun' | 'act';

export interface RerunRequest {
  readonly kind: 'step' | 'join' | 'compensation';
  /** The name of the join, or of the step that the compensation undoes. */
  readonly name?: string;
  /** The event to handle. For a join, all of the saga's events of its types follow, oldest first. */
  readonly events: readonly StoredMessage[];
}

export interface ActRequest {
  readonly who: string;
  readonly why: string | null;
  readonly input?: unknown;
}

/** What came of a request. */
export interface RequestReport {
  readonly job: { readonly seq: string; readonly sagaId: string };
  readonly state: Extract<RepairState, 'done' | 'failed' | 'unknown'>;
  readonly detail?: string;
}

/** On the job of a task that an operator has asked to run again. It reports like a request. */
export const RERUN_HEADER = 'quadrille-rerun';

/** No event's type has a colon. */
export function requestType(kind: RequestKind, handler: string): string {
  return `${kind}:${handler}`;
}

/** Whatever came from the broker has a topic, so no message can pass for a request. */
export function requestOf({
  topic,
  type,
}: Readonly<Record<'topic' | 'type', string | null>>): { kind: RequestKind; handler: string } | undefined {
  const [, kind, handler = ''] = (topic === null && /^(rerun|act):(.+)/.exec(type ?? '')) || [];
  return kind ? { kind: kind as RequestKind, handler } : undefined;
}
