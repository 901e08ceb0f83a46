import type { JobUpdate, NewJob } from '../../../model/jobs.js';
import { failureOf } from '../../sql/failure.js';

/** As `save_batch` reads it. */
export function recordOfUpdate(given: JobUpdate): object {
  const { state, after = 0, attempts = 0, handover, started } = given;
  return { state, after, attempts, ...(failureOf(given) ?? { started, ...handover }) };
}

/** As `insert_jobs` reads it. */
export function recordOfJob(job: NewJob): object {
  const { kind, sagaId, lane, scheduleId, subscription, type, at, crashes = 0, undoes, message } = job;
  return {
    ...{ kind, saga_id: sagaId, lane, schedule_id: scheduleId, subscription, type, at: at?.getTime(), crashes, undoes },
    ...recordOfUpdate(job),
    topic: message.topic,
    position: message.position,
    key: message.key?.toString('base64'),
    value: message.value?.toString('base64'),
    headers: JSON.stringify(message.headers),
  };
}
