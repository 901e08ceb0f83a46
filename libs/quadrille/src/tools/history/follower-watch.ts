import type { Consumer, PartitionLag } from '../../ports/broker.js';
import { describe } from '../../util/errors.js';
import { Latest } from '../../util/latest.js';
import { duration } from '../../util/wording.js';

/** How long a follower may take to keep an event before it is behind. */
const PATIENCE = 5000;
/** With this many to go it is behind at once, as when it first reads the topics. */
const BACKLOG = 10_000;

export interface FollowerStatus {
  /** Why it is not reading, or not keeping what it reads. */
  readonly problems: readonly string[];
  /** What it has lost to retention. */
  readonly warnings: readonly string[];
  /** How many events it has yet to keep, if it is not keeping up, and otherwise 0. Null if Kafka has not said. */
  readonly behind: number | null;
}

/** Tells whether a follower keeps up. Its consumer cannot: that is content while it waits for ever. */
export class FollowerWatch {
  private readonly behind: Latest<number>;
  private readonly keeping = new Set<{ readonly since: number }>();
  private error?: string;
  /** The ends of the partitions at some time, until it has reached them all. */
  private goal?: { readonly ends: ReadonlyMap<string, number>; readonly since: number };

  constructor(readLag: () => Promise<PartitionLag[]>) {
    this.behind = new Latest(async () => this.behindBy(await readLag()));
  }

  async watch(keep: Promise<void>): Promise<void> {
    const call = { since: performance.now() };
    this.keeping.add(call);
    try {
      await keep;
      this.error = undefined;
    } catch (error) {
      this.error = describe(error);
      throw error;
    } finally {
      this.keeping.delete(call);
    }
  }

  async status(consumer: Consumer): Promise<FollowerStatus> {
    const answer = await this.behind.get();
    const behind = answer?.status === 'fulfilled' ? answer.value : null;
    const waited = Math.max(0, ...[...this.keeping].map(({ since }) => performance.now() - since));
    const problems = waited > PATIENCE ? [`It has been storing the same events for ${duration(waited)}.`] : [];
    if (this.error !== undefined) problems.push(`It cannot store events: ${this.error}`);
    return { problems: problems.length > 0 ? problems : consumer.problems(), warnings: consumer.warnings(), behind };
  }

  private behindBy(partitions: readonly PartitionLag[]): number {
    const nameOf = ({ topic, partition }: PartitionLag): string => `${topic}/${partition}`;
    if (!this.goal || partitions.every((one) => one.next >= Math.min(one.end, this.goal?.ends.get(nameOf(one)) ?? 0))) {
      this.goal = { ends: new Map(partitions.map((one) => [nameOf(one), one.end])), since: performance.now() };
    }
    const lag = partitions.reduce((sum, { next, end }) => sum + Math.max(0, end - next), 0);
    // Another replica may have kept what this one could not.
    if (lag === 0) this.error = undefined;
    return lag > BACKLOG || performance.now() - this.goal.since > PATIENCE ? lag : 0;
  }
}
