import { hash } from 'node:crypto';
import type { ReadEvent } from '../../model/events/read.js';
import { permanenceOf } from '../../model/failures.js';
import type { UndoContext } from '../../model/handlers/contexts.js';
import type { Declared } from '../../model/handlers/declarations.js';
import { type Job, UNDOES_HEADER } from '../../model/jobs.js';
import { RERUN_HEADER } from '../../model/repairs/requests.js';
import { describe } from '../../util/errors.js';
import { effectsText, reporting, UNDONE } from '../repairs/report.js';
import type { Runtime } from '../runtime.js';
import { givingUp } from '../steps/give-up.js';
import { failed, type Run, type Work, type WorkItem } from '../steps/work-item.js';
import type { OpenTransaction } from '../transaction/run-transaction.js';
import { isForestalled, recordEffect, type Undoable, undoneBy } from './undo.js';

type Write = (open: OpenTransaction) => void | Promise<void>;

/** One attempt of a task: the work item for each way in which it can end. */
export class TaskAttempt {
  /** Finishes the job and records nothing else. Its failure is the attempt's. */
  readonly item: WorkItem;
  readonly idempotencyKey: string;
  undoes?: UndoContext<unknown>['undoes'];
  private readonly undoable?: Undoable;
  /** It has come back from the outside world with something to record. */
  private hasResult = false;

  constructor(
    private readonly runtime: Runtime,
    readonly task: Declared<'task'>,
    readonly job: Job,
    readonly event: ReadEvent,
  ) {
    const {
      sagaId,
      info: { type, source, id },
    } = event;
    const { service, reactions } = runtime.registry;
    const saga = job.undoes === null ? reactions.get(type)?.taskUndoneIn : undefined;
    const identity = job.undoes === null ? [service, source, id] : [service, job.headers[UNDOES_HEADER]];
    this.idempotencyKey = hash('sha256', JSON.stringify(identity)).slice(0, 32);
    this.undoable = saga === undefined ? undefined : { saga, sagaId, type };
    this.item = {
      kind: 'finish',
      source: { kind: 'job', job },
      sagaId,
      type,
      event,
      retry: () => task.retry,
      giveUp: (error) => this.givenUp(error),
    };
  }

  /** An operator has asked for this run, and is told how it ends. */
  private get isRerun(): boolean {
    return this.job.undoes === null && RERUN_HEADER in this.job.headers;
  }

  /** Whether an earlier run may have reached the outside world. */
  get repeated(): boolean {
    return this.job.repeated || this.isRerun;
  }

  get needsPreparing(): boolean {
    return this.undoable !== undefined || this.job.undoes !== null;
  }

  /** Reads what the undoing of tasks needs. If the task is not to run now, this gives the item that says why. */
  async prepare(stopping: AbortSignal): Promise<WorkItem | undefined> {
    const { runtime, job, undoable } = this;
    try {
      if (undoable) {
        if (!(await isForestalled(runtime, undoable, job, stopping))) return undefined;
        return { ...(this.isRerun ? reporting(job, 'failed', UNDONE) : this.item), needsClaim: true };
      }
      this.undoes = await undoneBy(runtime, job, stopping);
      return undefined;
    } catch (error) {
      stopping.throwIfAborted();
      return failed({ ...this.item, giveUp: undefined }, error);
    }
  }

  committed(record: Write): WorkItem {
    this.hasResult = true;
    return { ...this.item, kind: 'commit task', ...this.recording(record, true) };
  }

  returned(): WorkItem {
    this.hasResult = true;
    if (!this.undoable && !this.isRerun) return this.item;
    return { ...this.item, kind: 'handle', ...this.recording(() => undefined, true) };
  }

  private givenUp(error: unknown): Work | undefined {
    const { runtime, task, job, event } = this;
    // Only a first run that says so is known to have done nothing.
    const mayHaveHappened = this.repeated || this.hasResult || (permanenceOf(error)?.mayHaveHappened ?? true);
    const fields = (): object => ({ ...(this.undoes?.data as object), ...(event.json() as object), mayHaveHappened });
    const emit = givingUp(runtime, { handler: task, event, attempt: job.attempts + 1, error, fields });
    if (typeof emit !== 'function') return emit;
    const report: Write = async (open) => {
      emit(open);
      if (this.isRerun)
        await open.transaction.report({ job, state: 'failed', detail: `It gave up: ${describe(error)}` });
    };
    const work = mayHaveHappened
      ? this.recording(report, false)
      : { run: (open: OpenTransaction) => Promise.resolve(emit(open)) };
    return { kind: 'handle', sagaId: event.sagaId, needsClaim: true, ...work };
  }

  /** Writes, and then records the effect of a task that can be undone, unless that has said it was refused. */
  private recording(write: Write, certain: boolean): { run: Run; reads?: 'marks' } {
    const { undoable, task, event, idempotencyKey } = this;
    const run: Run = async (open, marks) => {
      const before = open.effects.length;
      await write(open);
      if (this.isRerun && certain) {
        await open.transaction.report({ job: this.job, state: 'done', detail: effectsText(open.effects, before) });
      }
      if (!undoable || (certain && open.effects.hasEmitted(task.fails, before))) return;
      await recordEffect(open, marks, undoable, { event, idempotencyKey, certain });
    };
    return { run, reads: undoable && 'marks' };
  }
}
