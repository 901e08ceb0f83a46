import type { HandlerRegistry } from '../../model/handlers/registry.js';
import { type FreeSlots, type Job, limitNameOf, type NewJob, SOON, type TaskLimit } from '../../model/jobs.js';
import type { Admitted, JobStore } from '../../ports/store.js';

const NOTHING: Admitted = { jobs: [], wait: null };

interface Queue {
  readonly limit: TaskLimit;
  /** Claimed here, and not yet put in the store's queue. */
  arriving: Job[];
  /** When to ask the store again. */
  dueAt: number;
  /** When it was last asked, this replica had no slot left. */
  needsSlot?: boolean;
}

export function limitsOf({ declarations }: HandlerRegistry): TaskLimit[] {
  return declarations.flatMap((task) => {
    if (task.kind !== 'task' || !(task.concurrency ?? task.rate)) return [];
    const { on, undoes, concurrency, rate } = task;
    return { type: on.type, undoes: undoes?.type ?? null, concurrency, interval: rate && 1000 / rate.perSecond };
  });
}

/**
 * The tasks that have a limit. Their jobs are claimed like any other, and then wait in the store, where no ordinary
 * claim has to step over them. So a backlog of one task costs the others nothing, and takes none of their slots.
 */
export class TaskQueues {
  private readonly queues: Map<string, Queue>;

  constructor(
    private readonly jobs: JobStore,
    limits: readonly TaskLimit[],
  ) {
    this.queues = new Map(limits.map((limit) => [limitNameOf(limit), { limit, arriving: [], dueAt: 0 }]));
  }

  /** The `seq` of each job that this replica holds, though it is not running. */
  get arriving(): string[] {
    return [...this.queues.values()].flatMap(({ arriving }) => arriving.map(({ seq }) => seq));
  }

  /** Milliseconds until `admit` has something to do. */
  get wait(): number {
    return Math.min(...Array.from(this.queues.values(), ({ dueAt }) => dueAt - performance.now()));
  }

  hasLimit({ type = '', undoes }: NewJob): boolean {
    return this.queues.size > 0 && this.queues.has(limitNameOf({ type, undoes: undoes ?? null }));
  }

  /** Takes a claimed job if its task has a limit, and tells whether it did. */
  take(job: Job): boolean {
    const queue = this.queueOf(job);
    if (!queue) return false;
    queue.arriving.push(job);
    queue.dueAt = 0;
    return true;
  }

  /** Tells whether that has made room in a queue. */
  finished(job: Job): boolean {
    const own = this.queueOf(job);
    for (const queue of this.queues.values()) if (queue === own || queue.needsSlot) queue.dueAt = 0;
    return own !== undefined;
  }

  /** Launches what the limits allow. `slots` are live: each launch takes one. */
  async admit(slots: FreeSlots, lease: number, launch: (job: Job) => void): Promise<void> {
    for (const [name, queue] of [...this.queues]) {
      if (queue.dueAt > performance.now()) continue;
      queue.dueAt = Infinity; // So that a task which finishes meanwhile is noticed.
      try {
        const free = { ...slots };
        queue.needsSlot = true;
        const isWorthAsking = free.task > 0 || queue.arriving.length > 0;
        const { jobs, wait } = isWorthAsking
          ? await this.jobs.admit(queue.limit, queue.arriving, free, lease)
          : NOTHING;
        queue.needsSlot = jobs.length >= free.task;
        queue.arriving = [];
        // Nobody tells this replica when another makes room, or dies.
        queue.dueAt = Math.min(queue.dueAt, performance.now() + Math.min(SOON, wait ?? SOON));
        jobs.forEach(launch);
        // The others come first next time.
        if (jobs.length > 0 && this.queues.delete(name)) this.queues.set(name, queue);
      } catch (error) {
        queue.dueAt = 0;
        throw error;
      }
    }
  }

  private queueOf(job: Job): Queue | undefined {
    return this.queues.size > 0 && job.kind === 'task' ? this.queues.get(limitNameOf(job)) : undefined;
  }
}
