import { randomUUID } from 'node:crypto';
import type { Cluster, Consumer as KafkajsConsumer, EachBatchPayload, LogEntry } from 'kafkajs';
import type { Batch, ConsumeOptions } from '../../ports/broker.js';
import { pause, succeedsWithin } from '../../util/waiting.js';
import { assignBySubscription } from './assigner.js';
import { Client, type ClientOptions } from './client.js';
import { commitMetadata } from './commits.js';
import { bindToTopics } from './consumer-cluster.js';
import { incoming } from './incoming.js';
import { Progress } from './progress.js';
import { ensureTopics, isWhole, type Layout, type Layouts } from './topics.js';

/** Fetching waits while this much is unfinished, which keeps memory flat however long the backlog is. */
const UNFINISHED_LIMIT = { messages: 10_000, bytes: 32 << 20 };
const COMMIT_INTERVAL = 500;
/** How soon new partitions are noticed, and topics that have come, gone or been made again. */
const WATCH_INTERVAL = 1000;
const FIRST_BATCH_WAIT = 2000;

/** What a consumer keeps from one membership to the next. */
export interface ConsumerState {
  readonly unfinished: Set<Promise<void>>;
  messages: number;
  bytes: number;
  /** A live consumer's next offsets, by topic and partition. It commits none. */
  readonly positions: Map<string, Map<number, string>>;
  /** Its topics, as last seen. */
  layouts: Layouts;
  joined(memberId: string): void;
  /** Retention has removed messages that the group had not read. */
  lost(topic: string, partition: number): void;
  /** The topic was deleted and made again. */
  replaced(topic: string): void;
}

/**
 * One stay in a consumer group, from joining to the first failure or change to its topics. Batches are handed on
 * without waiting for them, so a slow handler delays neither the heartbeats nor the other partitions.
 */
export class Membership {
  private readonly client: Client;
  private readonly consumer: KafkajsConsumer;
  private readonly failed = Promise.withResolvers<never>();
  private readonly topicIds: ReadonlyMap<string, string | undefined>;
  private readonly outdated = new AbortController();
  private cluster?: Cluster;
  private progress = new Progress();
  private lastHeard = performance.now();
  private leaving = false;

  constructor(
    private readonly config: ClientOptions,
    private readonly options: ConsumeOptions,
    private readonly state: ConsumerState,
    /** Those of its topics that can be read. */
    private readonly subscribed: Layouts,
  ) {
    this.failed.promise.catch(() => undefined);
    this.topicIds = new Map([...subscribed].map(([topic, { id }]) => [topic, id]));
    this.client = new Client(config, {
      onLog: (entry) => this.watchLog(entry),
      onCluster: (cluster) =>
        bindToTopics((this.cluster = cluster), {
          ids: this.topicIds,
          replaced: (topic) => state.replaced(topic),
          // kafkajs sends heartbeats only between fetches.
          linger: Math.min(options.linger ?? 0, config.timeout / 4),
        }),
    });
    this.consumer = this.client.kafka.consumer({
      // A live consumer joins a new group each time. In the same one, it would wait for its last membership to time out.
      groupId: options.live ? `${options.group}.${randomUUID()}` : options.group,
      partitionAssigners: [assignBySubscription(subscribed)],
      allowAutoTopicCreation: false,
      sessionTimeout: config.timeout,
      rebalanceTimeout: config.timeout,
      heartbeatInterval: Math.min(2000, config.timeout / 4),
      maxWaitTimeInMs: Math.min(500, Math.floor(config.timeout / 4)),
      maxBytes: 4 << 20,
      retry: { retries: 5, initialRetryTime: 50, maxRetryTime: 500, restartOnFailure: () => Promise.resolve(false) },
    });
    const { CRASH, END_BATCH_PROCESS, GROUP_JOIN, HEARTBEAT } = this.consumer.events;
    this.consumer.on(CRASH, ({ payload }) => this.failed.reject(payload.error));
    this.consumer.on(HEARTBEAT, () => (this.lastHeard = performance.now()));
    this.consumer.on(GROUP_JOIN, ({ payload }) => this.assigned(payload.memberId));
    this.consumer.on(END_BATCH_PROCESS, ({ payload: { topic, partition, batchSize, lastOffset } }) => {
      if (batchSize === 0) this.skipEmptyBatch(topic, partition, BigInt(lastOffset) + 1n);
    });
  }

  /** Reads until the signal aborts or its topics change. Rejects when kafkajs gives up or goes quiet. */
  async run(signal: AbortSignal): Promise<void> {
    const failure = new AbortController();
    this.failed.promise.catch((error: unknown) => failure.abort(error));
    const ended = AbortSignal.any([signal, failure.signal, this.outdated.signal]);
    this.join().then(() => this.watchTopics(ended), this.failed.reject);
    while (!ended.aborted) {
      await pause(COMMIT_INTERVAL, ended);
      const idle = performance.now() - this.lastHeard;
      if (idle > 3 * this.config.timeout) throw new Error(`no word from Kafka for ${Math.round(idle / 1000)} s`);
      if (!ended.aborted) await this.commit();
    }
    failure.signal.throwIfAborted();
  }

  /** Finishes what it can in `grace` ms, commits that, and leaves the group so that others take over at once. */
  async leave(grace: number): Promise<void> {
    this.leaving = true;
    await succeedsWithin(grace, Promise.allSettled(this.state.unfinished));
    await this.commit();
    await succeedsWithin(2000, this.consumer.disconnect());
    this.client.discard();
  }

  private async join(): Promise<void> {
    await this.consumer.connect();
    await this.consumer.subscribe({ topics: [...this.subscribed.keys()], fromBeginning: true });
    await this.consumer.run({
      autoCommit: false,
      eachBatchAutoResolve: false,
      // With few workers, kafkajs can leave a batch from one broker in its queue until another's long poll ends.
      partitionsConsumedConcurrently: 16,
      eachBatch: (payload) => this.receive(payload),
    });
  }

  /** Ends the membership when a topic changes. kafkajs itself looks only every five minutes, and only for more partitions. */
  private async watchTopics(ended: AbortSignal): Promise<void> {
    const cluster = this.cluster!;
    for (await pause(WATCH_INTERVAL, ended); !ended.aborted && !this.leaving; await pause(WATCH_INTERVAL, ended)) {
      try {
        const layouts = await ensureTopics(cluster, this.options.topics, this.config);
        if (this.leaving) return;
        if ([...layouts].some(([topic, layout]) => this.isChanged(topic, layout))) return this.outdated.abort();
        // A fetch tells kafkajs that a leader has moved, but not that a partition has one again.
        if ([...this.subscribed.keys()].some((topic) => hasOtherLeaders(cluster, topic, layouts.get(topic)!))) {
          await cluster.refreshMetadata();
        }
        this.state.layouts = layouts;
      } catch {
        // Kafka is away, which the heartbeats find out too.
      }
    }
  }

  private isChanged(topic: string, now: Layout): boolean {
    const then = this.subscribed.get(topic);
    if (then) return now.id !== then.id || now.leaders.length !== then.leaders.length;
    return this.options.live ? isWhole(now) : now.fault === undefined;
  }

  private assigned(memberId: string): void {
    this.progress = new Progress();
    this.lastHeard = performance.now();
    for (const [topic, partitions] of this.state.positions) {
      for (const [partition, offset] of partitions) this.consumer.seek({ topic, partition, offset });
    }
    this.state.joined(memberId);
  }

  private async receive(payload: EachBatchPayload): Promise<void> {
    const { state } = this;
    while (!this.leaving && (state.messages >= UNFINISHED_LIMIT.messages || state.bytes >= UNFINISHED_LIMIT.bytes)) {
      await succeedsWithin(this.config.timeout / 8, Promise.race(state.unfinished));
      await payload.heartbeat();
    }
    if (this.leaving) return void payload.pause();
    if (payload.isStale()) return;

    const { topic, partition } = payload.batch;
    const batch = this.batchOf(payload);
    const next = String(BigInt(payload.batch.lastOffset()) + 1n);
    const handled = this.dispatch(batch, this.progress.track(topic, partition, next));
    payload.resolveOffset(payload.batch.lastOffset());
    state.positions.get(topic)?.set(partition, next);

    // A process that dies within the commit interval of each start would never commit, and would begin at the same
    // offset for ever. Committing the first batch at once lets each start get further, up to the event that kills it.
    if (batch.first && !this.options.live) {
      if (await succeedsWithin(Math.min(FIRST_BATCH_WAIT, this.config.timeout / 4), handled)) await this.commit();
    }
  }

  /** A batch of nothing but transaction markers and aborted records is consumed too, or it would be lag for ever. */
  private skipEmptyBatch(topic: string, partition: number, next: bigint): void {
    if (this.leaving) return;
    this.progress.track(topic, partition, String(next))();
    const positions = this.state.positions.get(topic);
    if (positions && next > BigInt(positions.get(partition) ?? 0)) positions.set(partition, String(next));
  }

  private dispatch(batch: Batch, consumed: () => void): Promise<void> {
    const { state } = this;
    const bytes = batch.messages.reduce((sum, { value }) => sum + (value?.length ?? 0), 0);
    state.messages += batch.messages.length;
    state.bytes += bytes;
    const handled = this.options
      .handle(batch)
      .then(consumed, this.failed.reject)
      .finally(() => {
        state.messages -= batch.messages.length;
        state.bytes -= bytes;
        state.unfinished.delete(handled);
      });
    state.unfinished.add(handled);
    return handled;
  }

  private batchOf({ batch: { topic: prefixed, partition, messages } }: EachBatchPayload): Batch {
    const topic = prefixed.slice(this.config.prefix?.length ?? 0);
    return {
      topic,
      partition,
      first: this.progress.begin(prefixed, partition),
      messages: messages.map((message) => incoming(topic, partition, message)),
    };
  }

  /** A commit that fails is made up for by the next, or costs a redelivery. */
  private async commit(): Promise<void> {
    if (this.options.live) return;
    const commit = this.progress.commit((offsets) =>
      this.consumer.commitOffsets(
        offsets.map((one) => ({ ...one, metadata: commitMetadata(this.topicIds.get(one.topic)) })),
      ),
    );
    await succeedsWithin(Math.min(2000, this.config.timeout), commit);
  }

  /** kafkajs skips past offsets that retention has removed, and says so only in its log. */
  private watchLog({ message, topic, partition }: LogEntry['log']): void {
    if (message.startsWith('Offset out of range')) this.state.lost(String(topic), Number(partition));
  }
}

function hasOtherLeaders(cluster: Cluster, topic: string, { leaders }: Layout): boolean {
  const known = cluster.findTopicPartitionMetadata(topic);
  return known.length !== leaders.length || known.some(({ partitionId, leader }) => leaders[partitionId] !== leader);
}
