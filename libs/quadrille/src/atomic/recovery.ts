import type { DecisionStore, Outcome } from '../ports/two-phase-store.js';
import { describe } from '../util/errors.js';
import type { Logger } from '../util/logger.js';
import type { Chores } from './chores.js';
import type { Resource } from './resource.js';

/** Milliseconds for which a commit is left to the replica that made it. */
const UNCONFIRMED_AFTER = 3000;
/** A decision that every participant has acted on is still kept for a day, in case one's database fails over and forgets. */
const KEPT_FOR = 86_400_000;
const CHUNK = 1000;

/** Sees that every branch of a service's transactions ends as was decided. Any number of replicas may do so at once. */
export class Recovery {
  /** Commits that every branch has made, and that the database has yet to be told of. */
  private readonly confirmed = new Set<string>();

  constructor(
    private readonly initiator: string,
    private readonly decisions: DecisionStore,
    private readonly resources: ReadonlyMap<string, Resource>,
    private readonly logger: Logger,
  ) {}

  /** The usual way, straight after a decision. It never rejects: what it does not finish, the chores will. */
  async tell(id: string, names: ReadonlySet<string>, outcome: Outcome): Promise<void> {
    const told = await Promise.allSettled([...names].map((name) => this.finish(name, [id], outcome)));
    const isKnown = told.every((one) => one.status === 'fulfilled' && one.value.length === 0);
    if (isKnown && outcome === 'committed' && names.size > 0) this.confirmed.add(id);
  }

  start(chores: Chores): void {
    for (const name of this.resources.keys()) {
      const seen = new Set<string>();
      chores.repeat(`Branches in ${name} cannot be recovered`, () => this.sweep(name, seen));
    }
    chores.repeat('Atomic transactions cannot be recorded as finished', () => this.flush());
    chores.prune('The table of decisions', () => this.decisions.prune(KEPT_FOR));
    chores.repeat('Atomic transactions are not known to have committed everywhere', () => this.confirmOverdue());
  }

  async flush(): Promise<void> {
    while (this.confirmed.size > 0) {
      const ids = [...this.confirmed.values().take(CHUNK)];
      await this.decisions.confirm(ids);
      for (const id of ids) this.confirmed.delete(id);
    }
  }

  /** Ends the branches that were prepared at the last sweep too, unless their transactions are still running. */
  private async sweep(name: string, seen: Set<string>): Promise<void> {
    const prepared = new Set(await this.resources.get(name)!.prepared(this.initiator));
    const ended = await Promise.allSettled([...prepared.intersection(seen)].map((id) => this.end(name, id)));
    seen.clear();
    for (const id of prepared) seen.add(id);
    // One that cannot be ended holds up no other.
    const failure = ended.find(({ status }) => status === 'rejected');
    if (failure) throw (failure as PromiseRejectedResult).reason;
  }

  private async end(name: string, id: string): Promise<void> {
    const outcome = await this.decisions.resolve(id);
    if (!outcome || (await this.finish(name, [id], outcome)).length > 0) return;
    this.logger.log(`The branch in ${name} of the transaction ${id} was left in doubt, and has now ${outcome}.`);
  }

  /** A decision is kept until every branch is known to have committed, however long its service is away. */
  private async confirmOverdue(): Promise<void> {
    const overdue = await this.decisions.unconfirmed(UNCONFIRMED_AFTER);
    const parts = overdue.flatMap(({ id, participants }) => participants.map((name) => ({ id, name })));
    const unknown = new Set<string>();
    const faults: string[] = [];
    const ask = async (name: string, ids: string[]): Promise<void> => {
      try {
        const lost = await this.finish(name, ids, 'committed');
        for (const id of lost) unknown.add(id);
        if (lost.length > 0) faults.push(`${name} has neither prepared nor committed its branch of ${lost[0]}`);
      } catch (error) {
        for (const id of ids) unknown.add(id);
        faults.push(describe(error));
      }
    };
    const byName = [...Map.groupBy(parts, ({ name }) => name)];
    await Promise.all(
      byName.map(([name, own]) =>
        ask(
          name,
          own.map(({ id }) => id),
        ),
      ),
    );
    for (const { id } of overdue) if (!unknown.has(id)) this.confirmed.add(id);
    if (faults.length > 0) throw new Error(faults.sort().join('; '));
  }

  private async finish(name: string, ids: readonly string[], outcome: Outcome): Promise<string[]> {
    const resource = this.resources.get(name);
    if (!resource) throw new Error(`${name} is no longer among AtomicModule's "participants" or "databases"`);
    return resource.finish(this.initiator, ids, outcome);
  }
}
