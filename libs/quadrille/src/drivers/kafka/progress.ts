import type { TopicPartitionOffset } from 'kafkajs';

interface Delivered {
  readonly next: string;
  done: boolean;
}

interface Partition {
  readonly topic: string;
  readonly partition: number;
  readonly delivered: Delivered[];
  uncommitted?: string;
}

/** How far each partition may be committed, when batches finish in any order. Lasts for one assignment. */
export class Progress {
  private readonly partitions = new Map<string, Partition>();
  private readonly begun = new Set<string>();

  /** True the first time that it is called for a partition. */
  begin(topic: string, partition: number): boolean {
    return this.begun.size < this.begun.add(`${topic}/${partition}`).size;
  }

  /** Notes a delivered batch that ends before the offset `next`. Call the result when it is finished. */
  track(topic: string, partition: number, next: string): () => void {
    const id = `${topic}/${partition}`;
    const state = this.partitions.get(id) ?? { topic, partition, delivered: [] };
    this.partitions.set(id, state);
    const batch = { next, done: false };
    state.delivered.push(batch);
    return () => {
      batch.done = true;
      while (state.delivered[0]?.done) state.uncommitted = state.delivered.shift()?.next;
    };
  }

  /** Hands the offsets that have moved to `commit`, and offers them again next time if that fails. */
  async commit(commit: (offsets: TopicPartitionOffset[]) => Promise<void>): Promise<void> {
    const moved = [...this.partitions.values()].flatMap((state) =>
      state.uncommitted === undefined ? [] : [{ state, offset: state.uncommitted }],
    );
    if (moved.length === 0) return;
    await commit(moved.map(({ state: { topic, partition }, offset }) => ({ topic, partition, offset })));
    for (const { state, offset } of moved) if (state.uncommitted === offset) state.uncommitted = undefined;
  }
}
