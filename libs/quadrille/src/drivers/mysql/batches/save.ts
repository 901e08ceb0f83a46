import type { Changes } from '../../../model/changes.js';
import type { LoggedStep } from '../../../model/marks.js';
import type { Saved } from '../../../ports/saga-store.js';
import { deleteByKey, type Fragment, inChunks, sql, tuple } from '../fragment.js';
import { deleteJobs, insertJobs, promote, startTasks, unschedule, updateJobs } from '../jobs/write.js';
import { append } from '../outbox/packs.js';
import type { Script } from '../sql.js';

const NOW = sql`quadrille.now()`;

/** What needs no answer is left in the script, to go with the commit. */
export async function saveBatch(db: Script, changes: Changes): Promise<Saved> {
  const { received = [], marks = [], logged = [], unlogged = [], events = [] } = changes;
  db.add([
    ...inChunks(
      received.map(({ id, source }) => tuple([id, source, NOW])),
      (rows) => sql`INSERT INTO quadrille.inbox (id, source, received_at) VALUES ${rows}`,
    ),
    ...inChunks(
      marks.map(({ sagaId, saga, done, undone, ended }) =>
        tuple([sagaId, saga, JSON.stringify(done), JSON.stringify(undone), ended, NOW]),
      ),
      (rows) => sql`INSERT INTO quadrille.marks (saga_id, saga, done, undone, ended, changed_at) VALUES ${rows} AS new
        ON DUPLICATE KEY UPDATE done = new.done, undone = new.undone, ended = new.ended, changed_at = new.changed_at`,
    ),
    ...inChunks(
      logged.map(({ sagaId, step, tookEffect }) => tuple([sagaId, step, tookEffect, NOW])),
      (rows) => sql`INSERT INTO quadrille.step_log (saga_id, step, took_effect, logged_at) VALUES ${rows}
        ON DUPLICATE KEY UPDATE step = step`,
    ),
    ...unlog(unlogged),
    ...append(events),
    ...updateJobs(changes.jobUpdates ?? []),
    ...deleteJobs(changes.finishedJobs ?? []),
  ]);
  await unschedule(db, changes.unscheduled ?? []);
  db.add(insertJobs(changes.newJobs ?? []));
  return { started: await startTasks(db, changes.startedTasks), promoted: await promote(db, changes.freedLanes ?? []) };
}

export function unlog(steps: readonly LoggedStep[]): Fragment[] {
  return inChunks(
    steps.map(({ sagaId, step, tookEffect }) => tuple([sagaId, step, tookEffect])),
    (keys) => deleteByKey(sql`quadrille.step_log`, sql`(saga_id, step, took_effect) IN (${keys})`),
  );
}
