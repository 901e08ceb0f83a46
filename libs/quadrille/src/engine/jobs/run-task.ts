import { hash } from 'node:crypto';
import { describe } from '../../util/errors.js';
import type { ReadEvent } from '../../model/events/read.js';
import type { TaskContext } from '../../model/handlers/contexts.js';
import { failed, type Turn } from '../steps/work-item.js';
import { traced } from '../../drivers/opentelemetry/tracing.js';
import { nestLogger as log } from '../../nest/logger.js';
import { within } from '../../util/waiting.js';
import type { Job } from '../../model/jobs.js';
import type { JobServices } from './run-job.js';

/** Runs one attempt of a task. Its commit takes a turn like a step's, so it has the saga's lock and outlasts outages. */
export async function runTask(
  { handlers, queue }: JobServices,
  turn: Turn & { job: Job; event: ReadEvent },
  stopping: AbortSignal,
): Promise<void> {
  const { event, job } = turn;
  const { service, tasks } = handlers.settings;
  const task = handlers.registry.reactions.get(event.info.type)!.task!;

  // AbortSignal.any would keep every task's listeners alive for as long as the service runs.
  const abort = new AbortController();
  const stop = (): void => abort.abort(stopping.reason);
  if (stopping.aborted) stop();
  stopping.addEventListener('abort', stop);
  const commits: Promise<void>[] = [];
  const context: TaskContext = {
    sagaId: event.sagaId,
    event: event.info,
    idempotencyKey: hash('sha256', JSON.stringify([service, event.info.source, event.info.id])).slice(0, 32),
    repeated: job.repeated,
    signal: abort.signal,
    commit(record) {
      const commit = queue.submit([{ ...turn, act: handlers.taskCommit(task, event, record), throws: true }]);
      commit.catch(() => undefined); // Looked at below, even if the task forgets to await it.
      commits.push(commit);
      return commit;
    },
  };

  let failure: { error: unknown } | undefined;
  try {
    const running = traced(handlers.settings, task, event, () => handlers.invoke(task, event.data(), context));
    await within(tasks.timeout, running, () => {
      const timedOut = new Error(`${task.handler} did not finish in ${tasks.timeout} ms.`);
      abort.abort(timedOut);
      return timedOut;
    });
  } catch (error) {
    failure = { error };
  } finally {
    stopping.removeEventListener('abort', stop);
  }

  // A commit under way decides the outcome: it is only slow because the database is.
  const results = await Promise.allSettled(commits);
  if (results.some(({ status }) => status === 'fulfilled')) {
    if (failure && !abort.signal.aborted)
      log.warn(`${task.handler} threw after its commit: ${describe(failure.error)}`);
    return;
  }
  stopping.throwIfAborted();
  const [rejected] = results as PromiseRejectedResult[];
  failure ??= rejected && { error: rejected.reason };
  await queue.submit([failure ? failed(turn, failure.error) : turn]);
}
