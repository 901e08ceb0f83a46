import type { Job, NewJob } from '../../model/jobs.js';

/** Whether a new job is a task that any replica could claim at once, and that has no history. */
export function isReadyTask(job: NewJob): boolean {
  const { kind, state, after = 0, at, lane, attempts, crashes, handover } = job;
  const isDue = state === 'waiting' && after <= 0 && at === undefined && !lane;
  return kind === 'task' && isDue && !attempts && !crashes && !handover && !('error' in job);
}

/** Such a task, as its first claim would give it. */
export function startedJob({ sagaId, type, undoes, message }: NewJob, seq: string): Job {
  const { topic, position, key, value, headers } = message;
  return {
    ...{ seq, kind: 'task', sagaId, type: type ?? null, undoes: undoes ?? null },
    ...{ topic, position, key, value, headers },
    ...{ lane: null, subscription: null, release: null, optional: null },
    ...{ attempts: 0, crashes: 0, repeated: false, failed: false },
  };
}
