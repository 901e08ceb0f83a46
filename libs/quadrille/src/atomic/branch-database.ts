import type { BranchesInDoubt } from '../model/admin-records.js';
import { type BranchId, describeDoubt, IN_DOUBT_AFTER, INBOX_SOURCE } from '../model/branches.js';
import type { NewEvent } from '../model/events/write.js';
import type { Opened } from '../ports/saga-store.js';
import type { BranchStore, BranchTransaction, Outcome } from '../ports/two-phase-store.js';
import type { Deadline } from './deadline.js';
import type { Resource } from './resource.js';

/** The branch is running, prepared or committed already. */
export class RepeatedBranch extends Error {}

/** A database in which this service runs branches. */
export class BranchDatabase implements Resource {
  /** As of the last `look`. */
  doubt?: BranchesInDoubt;
  /** For each branch that this process has prepared, what is left to do here once it has ended. */
  private readonly waiting = new Map<string, (outcome: Outcome) => Promise<void>>();

  constructor(
    private readonly store: BranchStore,
    private readonly published: (events: readonly NewEvent[]) => void,
  ) {}

  /** The caller must `begin` it, and then prepare it or roll it back. */
  open(branch: BranchId, deadline: Deadline): Promise<BranchTransaction> {
    return this.store.open(branch, deadline.total);
  }

  /** The inbox keeps a second copy of a request from committing too, on the strength of the same decision. */
  async begin(transaction: BranchTransaction, id: string, deadline: Deadline): Promise<Opened> {
    const deliveries = [{ id, source: INBOX_SOURCE, sagaId: id, lane: null }];
    const opened = await transaction.tryLock([id], deadline.limits(), { deliveries, jobs: [], marksOf: [], logOf: [] });
    if (opened.busy.size === 0 && !opened.rows.deliveries.some(({ seen }) => seen)) return opened;
    throw new RepeatedBranch(`it has a branch of the transaction ${id} already`);
  }

  async prepare(transaction: BranchTransaction, id: string, events: readonly NewEvent[]): Promise<void> {
    const ended = await transaction.prepare({ received: [{ id, source: INBOX_SOURCE }], events });
    this.waiting.set(id, (outcome) => {
      if (outcome === 'committed') this.published(events);
      return ended(outcome);
    });
  }

  async prepared(initiator: string): Promise<string[]> {
    return (await this.store.prepared()).filter((branch) => branch.initiator === initiator).map(({ id }) => id);
  }

  async finish(initiator: string, ids: readonly string[], outcome: Outcome): Promise<string[]> {
    const isCommit = outcome === 'committed';
    // Several come only from recovery, and most of those have been finished already.
    const due = isCommit && ids.length > 1 ? await this.uncommitted(ids) : ids;
    const absent: string[] = [];
    for (const id of due) {
      if (await this.store.finish({ id, initiator }, outcome)) this.ended(id, outcome);
      else absent.push(id);
    }
    return isCommit ? this.uncommitted(absent) : [];
  }

  /** Finds the branches that are in doubt, and those of this process that another has finished. */
  async look(): Promise<void> {
    const own = [...this.waiting.keys()];
    const branches = await this.store.prepared();
    const prepared = new Set(branches.map(({ id }) => id));
    const gone = own.filter((id) => !prepared.has(id) && this.waiting.has(id));
    const aborted = new Set(await this.uncommitted(gone));
    for (const id of gone) this.ended(id, aborted.has(id) ? 'aborted' : 'committed');
    this.doubt = branches.some(({ age }) => age >= IN_DOUBT_AFTER) ? await this.store.inDoubt() : undefined;
  }

  prune(age: number): Promise<number> {
    return this.store.prune(age);
  }

  warnings(name: string): string[] {
    return this.doubt ? [`${name} has ${describeDoubt(this.doubt)}`] : [];
  }

  private async uncommitted(ids: readonly string[]): Promise<string[]> {
    const committed = new Set(ids.length > 0 ? await this.store.committed(ids) : []);
    return ids.filter((id) => !committed.has(id));
  }

  private ended(id: string, outcome: Outcome): void {
    void this.waiting.get(id)?.(outcome);
    this.waiting.delete(id);
  }
}
