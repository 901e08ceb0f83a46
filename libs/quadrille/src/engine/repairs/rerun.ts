import { parseBytes } from '../../model/events/json.js';
import type { ReadEvent } from '../../model/events/read.js';
import { stepNameOf } from '../../model/handlers/declarations.js';
import type { Reaction } from '../../model/handlers/registry.js';
import type { Job } from '../../model/jobs.js';
import type { RerunRequest } from '../../model/repairs/requests.js';
import type { JobContext } from '../jobs/run-task.js';
import { type Joined, rejoin } from '../steps/join.js';
import type { Marks } from '../steps/marks.js';
import type { Reacting } from '../steps/react.js';
import type { Run, WorkItem } from '../steps/work-item.js';
import { readStored } from '../stored-events.js';
import type { OpenTransaction } from '../transaction/run-transaction.js';
import { effectsText, reporting, UNDONE } from './report.js';

interface Rerun {
  readonly reaction: Reaction;
  readonly name?: string;
  readonly event: ReadEvent;
  readonly others: readonly ReadEvent[];
  readonly open: OpenTransaction;
  readonly marks: Marks;
  readonly call: (handler: Reacting, joined?: Joined) => Promise<void>;
}

/**
 * The item that runs one handler again, and none of its event's others. The handler's writes, the end of the request and
 * the report commit together, so it takes effect once. It keeps to the marks, as the first run did.
 */
export async function rerun({ runtime, handlers }: JobContext, job: Job): Promise<WorkItem> {
  let request: RerunRequest;
  let events: ReadEvent[];
  try {
    request = parseBytes(job.value) as RerunRequest;
    events = await Promise.all(request.events.map((stored) => readStored(runtime, stored)));
  } catch (error) {
    return reporting(job, 'failed', error);
  }
  const [event, ...others] = events as [ReadEvent, ...ReadEvent[]];
  const stray = events.find(({ sagaId }) => sagaId !== job.sagaId);
  if (stray) return reporting(job, 'failed', `Its data belongs to saga ${stray.sagaId}.`);

  const reaction = runtime.registry.reactions.get(event.info.type)!;
  const run: Run = async (open, marks) => {
    const before = open.effects.length;
    const call: Rerun['call'] = (handler, joined) => handlers.call(handler, event, 1, open, joined);
    await RERUNS[request.kind]({ reaction, name: request.name, event, others, open, marks, call });
    await open.transaction.report({ job, state: 'done', detail: effectsText(open.effects, before) });
  };
  return {
    kind: 'handle',
    source: { kind: 'job', job },
    sagaId: job.sagaId,
    type: event.info.type,
    event,
    reads: 'marks and log',
    run,
    giveUp: (error) => reporting(job, 'failed', error ?? 'It threw nothing.'),
  };
}

const RERUNS: Record<RerunRequest['kind'], (rerun: Rerun) => Promise<void>> = {
  step(given) {
    const { step, markedIn, event } = given.reaction;
    return runStep(given, found(step), event.type, markedIn);
  },

  async join(given) {
    const { reaction, event, others, open } = given;
    const join = found(reaction.joins.find(({ name }) => name === given.name));
    await runStep(given, join.step, join.name, join.markedIn, await rejoin(open.transaction, join, event, others));
  },

  async compensation({ reaction, name = '', event: { sagaId }, marks, call }) {
    const { compensation, saga } = found(
      reaction.compensations.find((one) => stepNameOf(one.compensation.undoes) === name),
    );
    if (marks.markUndone(saga, sagaId, name) === false && !marks.tookEffect(sagaId, name)) {
      throw new Error(`There is no record that the step for ${name} took effect, so there is nothing to undo.`);
    }
    await call(compensation);
  },
};

async function runStep(
  { event: { sagaId }, open: { effects }, marks, call }: Rerun,
  step: Exclude<Reacting, { kind: 'compensation' }>,
  name: string,
  markedIn?: string,
  joined?: Joined,
): Promise<void> {
  if (marks.isUndone(sagaId, name)) throw new Error(UNDONE);
  const before = effects.length;
  await call(step, joined);
  marks.markRun(markedIn, sagaId, name, !effects.hasEmitted(step.fails, before));
}

function found<Handler>(handler: Handler | undefined): Handler {
  if (handler) return handler;
  throw new Error('The release that is running has no such handler.');
}
