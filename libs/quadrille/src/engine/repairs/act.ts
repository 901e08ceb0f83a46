import { CONTEXT_HEADER, readContext } from '../../model/context.js';
import { currentEvent, eventOfRunningTask, runningTasks } from '../../model/events/current.js';
import { parseBytes, parseWith } from '../../model/events/json.js';
import type { ReadEvent } from '../../model/events/read.js';
import type { Declared } from '../../model/handlers/declarations.js';
import type { Job } from '../../model/jobs.js';
import { type ActRequest, requestOf } from '../../model/repairs/requests.js';
import { describe } from '../../util/errors.js';
import { within } from '../../util/waiting.js';
import type { Runtime } from '../runtime.js';
import type { WorkItem } from '../steps/work-item.js';
import { reporting } from './report.js';

/**
 * Calls an action for an operator, and gives the item that records how that went. An action commits transactions of its
 * own, which the job cannot be part of, and need not stand being called twice. So it is called at most once.
 */
export async function act(runtime: Runtime, job: Job, handler: string): Promise<WorkItem> {
  const { registry, releases, settings, invoke } = runtime;
  if (job.repeated) {
    return reporting(job, 'unknown', 'Its process stopped during the call, so it may or may not have taken effect.');
  }
  const action = registry.operatorActions.get(handler);
  if (!action) {
    const refusal = reporting(job, 'failed', `${registry.service} has no action ${handler} that is open to operators.`);
    return releases.handoverOf(job) ? { ...refusal, route: job } : refusal;
  }

  const timedOut = new Error(`It did not finish in ${settings.tasks.timeout} ms, and may yet take effect.`);
  let event: ReadEvent | undefined;
  try {
    const { who, why, input } = parseBytes(job.value) as ActRequest;
    const args = [job.sagaId, inputOf(action, input), { who, why: why ?? undefined }];
    // As for a task, this is how what it emits gets the saga's context.
    runningTasks.add((event = eventOf(runtime, job)));
    await within(
      settings.tasks.timeout,
      currentEvent.run(event, () => invoke(action, args)),
      () => timedOut,
    );
    return reporting(job, 'done');
  } catch (error) {
    return reporting(job, error === timedOut ? 'unknown' : 'failed', error ?? 'It threw nothing.');
  } finally {
    if (event) runningTasks.delete(event);
  }
}

/** The operator's request, if the caller is the action that it asked for. What that emits names it as its cause. */
export function requestOfCaller(): ReadEvent | undefined {
  const event = eventOfRunningTask();
  return event && requestOf({ topic: event.message.topic, type: event.info.type }) && event;
}

function inputOf({ operator }: Declared<'action'>, input: unknown): unknown {
  try {
    return operator?.input && parseWith(operator.input, input);
  } catch (cause) {
    throw new Error(`It was not called. Its input is unusable: ${describe(cause)}.`, { cause });
  }
}

function eventOf({ registry }: Runtime, job: Job): ReadEvent {
  const json = job.headers[CONTEXT_HEADER];
  return {
    readable: true,
    message: job,
    sagaId: job.sagaId,
    info: { id: job.position, type: job.type!, source: registry.service },
    trace: {},
    data: () => undefined,
    json: () => undefined,
    context: readContext(json, registry.contextSchema),
  };
}
