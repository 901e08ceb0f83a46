import type { Job } from '../../model/jobs.js';
import type { RequestReport } from '../../model/repairs/requests.js';
import { describe } from '../../util/errors.js';
import { listed } from '../../util/wording.js';
import type { WorkItem } from '../steps/work-item.js';
import type { Effects } from '../transaction/effects.js';

export const UNDONE = 'Its undoing has been called for, so nothing would undo what it did now.';

/** Finishes an operator's request, and records what came of it. It is never retried: the operator decides what next. */
export function reporting(job: Job, state: RequestReport['state'], cause?: unknown): WorkItem {
  const detail = cause === undefined ? undefined : describe(cause);
  return {
    kind: 'handle',
    source: { kind: 'job', job },
    sagaId: job.sagaId,
    type: job.type ?? undefined,
    run: ({ transaction }) => transaction.report({ job, state, detail }),
  };
}

/** What has been sent since the list had the given length. */
export function effectsText(effects: Effects, from: number): string {
  const emitted = effects.emitted(from).map(({ definition }) => definition.type);
  const scheduled = effects.scheduled(from);
  const andScheduled = scheduled.length > 0 ? `, and scheduled ${listed(scheduled)}` : '';
  return `It emitted ${listed(emitted) || 'nothing'}${andScheduled}.`;
}
