import type { Job } from '../../model/jobs.js';
import type { RequestReport } from '../../model/repairs/requests.js';
import { describe } from '../../util/errors.js';
import type { WorkItem } from '../steps/work-item.js';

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
