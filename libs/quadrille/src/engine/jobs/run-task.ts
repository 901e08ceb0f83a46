import type { AnyContext } from '../../model/context.js';
import { currentEvent, runningTasks } from '../../model/events/current.js';
import type { TaskContext } from '../../model/handlers/contexts.js';
import { describe } from '../../util/errors.js';
import { within } from '../../util/waiting.js';
import type { Runtime } from '../runtime.js';
import type { Handlers } from '../steps/handlers.js';
import { failed, type Submit } from '../steps/work-item.js';
import type { TaskAttempt } from './task-attempt.js';

export interface JobContext {
  readonly runtime: Runtime;
  readonly handlers: Handlers;
  readonly submit: Submit;
}

/** Runs one attempt of a task. Its commit is queued like a step, so it has the saga's lock and outlasts outages. */
export async function runTask(
  { runtime, handlers, submit }: JobContext,
  attempt: TaskAttempt,
  stopping: AbortSignal,
): Promise<void> {
  const {
    settings: { tasks },
    telemetry,
    logger,
    invoke,
  } = runtime;
  const { task, job, event } = attempt;
  const instead = attempt.needsPreparing ? await attempt.prepare(stopping) : undefined;
  if (instead) return submit([instead]);

  // AbortSignal.any would keep every task's listeners alive for as long as the service runs.
  const abort = new AbortController();
  const stop = (): void => abort.abort(stopping.reason);
  if (stopping.aborted) stop();
  stopping.addEventListener('abort', stop);
  const commits: Promise<void>[] = [];
  const context: TaskContext<unknown> = {
    sagaId: event.sagaId,
    event: event.info,
    context: event.context.value as AnyContext,
    attempt: job.attempts + 1,
    idempotencyKey: attempt.idempotencyKey,
    ...(attempt.undoes && { undoes: attempt.undoes }),
    repeated: attempt.repeated,
    signal: abort.signal,
    commit(record) {
      const commit = submit([attempt.committed(handlers.taskCommit(task, event, record))]);
      commit.catch(() => undefined); // Looked at below, even if the task forgets to await it.
      commits.push(commit);
      return commit;
    },
  };

  let failure: { error: unknown } | undefined;
  try {
    runningTasks.add(event);
    const running = currentEvent.run(event, () =>
      telemetry.handle(task, event, () => invoke(task, event.data(), context)),
    );
    await within(tasks.timeout, running, () => {
      const timedOut = new Error(`${task.handler} did not finish in ${tasks.timeout} ms.`);
      abort.abort(timedOut);
      return timedOut;
    });
  } catch (error) {
    failure = { error };
  } finally {
    runningTasks.delete(event);
    stopping.removeEventListener('abort', stop);
  }

  // A commit under way decides the outcome: it is only slow because the database is.
  const results = await Promise.allSettled(commits);
  if (results.some(({ status }) => status === 'fulfilled')) {
    if (failure && !abort.signal.aborted)
      logger.warn(`${task.handler} threw after its commit: ${describe(failure.error)}`);
    return;
  }
  stopping.throwIfAborted();
  const [rejected] = results as PromiseRejectedResult[];
  failure ??= rejected && { error: rejected.reason };
  await submit([failure ? failed(attempt.item, failure.error) : attempt.returned()]);
}
