import type { Cluster } from 'kafkajs';
import type { ConsumeOptions, Consumer } from '../../ports/broker.js';
import { FailureTracker } from '../../util/failure-tracker.js';
import type { Logger } from '../../util/logger.js';
import { backoff, OUTAGE_BACKOFF, pause } from '../../util/waiting.js';
import { type ClientOptions, errorType, withCluster } from './client.js';
import { leaveGroup } from './internals.js';
import { type ConsumerState, Membership } from './membership.js';
import { listOffsets } from './offsets.js';
import { ensureTopics, isWhole, type Layouts, noLeader } from './topics.js';

/** A topic that has just been created fails the first try or two, until its leaders are known. */
const TRIES_TO_START = 4;
const SETTLING = ['GROUP_LOAD_IN_PROGRESS', 'NOT_LEADER_FOR_PARTITION'];
const NO_COORDINATOR = ['GROUP_LOAD_IN_PROGRESS', 'GROUP_COORDINATOR_NOT_AVAILABLE', 'NOT_COORDINATOR_FOR_GROUP'];

/** Keeps a group membership going: kafkajs stays stopped after an error that it thinks final, and this does not. */
export class KafkaConsumer implements Consumer {
  private readonly start = Promise.withResolvers<void>();
  readonly started = this.start.promise;
  private readonly stopping = new AbortController();
  private readonly failures: FailureTracker;
  private readonly losses = new Set<string>();
  /** The id that each topic had when it was last read. */
  private readonly topicIds = new Map<string, string>();
  private readonly running: Promise<void>;
  private readonly options: ConsumeOptions;
  private membership?: Membership;
  /** What Kafka called the last membership. */
  private memberId?: string;
  private joined = false;
  private grace = 0;

  private readonly state: ConsumerState = {
    unfinished: new Set(),
    messages: 0,
    bytes: 0,
    positions: new Map(),
    layouts: new Map(),
    joined: (memberId) => {
      this.memberId = memberId;
      this.joined = true;
      this.failures.clear();
      this.start.resolve();
    },
    lost: (topic, partition) =>
      this.warn(
        `${this.options.group} may have missed events: its offset in ${topic}, partition ${partition}, is no longer ` +
          `in Kafka, so it resumed from the oldest one left. Check the topic's retention and the sagas of that time.`,
      ),
    replaced: (topic) =>
      this.warn(
        `${this.options.group} may have missed events: the topic ${topic} was deleted and made again, so it reads the ` +
          `new one from its start. What it had not read of the old one is gone. Check the sagas of that time.`,
      ),
  };

  constructor(
    private readonly config: ClientOptions,
    options: ConsumeOptions,
    private readonly logger: Logger,
  ) {
    const { prefix = '' } = config;
    this.options = {
      ...options,
      group: prefix + options.group,
      topics: options.topics.map((topic) => prefix + topic),
    };
    this.failures = new FailureTracker(`The consumer ${options.group} is not reading from Kafka`, logger);
    this.running = this.run();
  }

  problems(): string[] {
    if (this.joined) {
      return faultsOf(this.state.layouts).map((fault) => `The consumer ${this.options.group} reads on, but ${fault}.`);
    }
    return [this.failures.lasting()[0] ?? `The consumer ${this.options.group} is not in its group.`];
  }

  warnings(): string[] {
    return [...this.losses];
  }

  async stop(grace: number): Promise<void> {
    this.grace = grace;
    this.stopping.abort();
    // With no membership there is nothing to hand over, and a try to reach Kafka may take long to fail.
    if (this.membership) await this.running;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        const readable = await withCluster(this.config, (cluster) => this.prepare(cluster));
        signal.throwIfAborted();
        this.membership = new Membership(this.config, this.options, this.state, readable);
        await this.membership.run(signal);
      } catch (error) {
        const settling = SETTLING.includes(errorType(error) ?? '') && this.failures.count < TRIES_TO_START;
        if (!this.stopping.signal.aborted) this.failures.report(error, settling);
      }
      this.joined = false;
      if (this.failures.count >= TRIES_TO_START || this.stopping.signal.aborted) this.start.resolve();
      await this.membership?.leave(this.grace);
      this.membership = undefined;
      await pause(backoff(this.failures.count, OUTAGE_BACKOFF), signal);
    }
  }

  /** Resolves to the topics that can be read now. One that cannot holds up no other. */
  private async prepare(cluster: Cluster): Promise<Layouts> {
    const { topics, live } = this.options;
    const { positions } = this.state;
    const layouts = (this.state.layouts = await ensureTopics(cluster, topics, this.config));
    for (const [topic, { id }] of layouts) {
      if (id === undefined) continue;
      if (id !== (this.topicIds.get(topic) ?? id)) {
        this.state.replaced(topic);
        positions.get(topic)?.clear();
      }
      this.topicIds.set(topic, id);
    }
    if (live) await this.findEnds(cluster, layouts);
    const readable = [...layouts].filter(([topic, { fault }]) => !fault && (!live || positions.has(topic)));
    if (readable.length === 0) throw new Error(faultsOf(layouts).join('; '));
    if (live) this.start.resolve();
    else await this.removeLastMember(cluster);
    return new Map(readable);
  }

  /**
   * A membership that ended in an outage could not say that it was leaving. The group would wait a whole session for it
   * before letting the next one read.
   */
  private async removeLastMember(cluster: Cluster): Promise<void> {
    if (this.memberId === undefined) return;
    try {
      await leaveGroup(cluster, this.options.group, this.memberId);
    } catch (error) {
      if (NO_COORDINATOR.includes(errorType(error) ?? '')) throw error;
      // Most likely it has left already. At worst the group waits.
    }
    this.memberId = undefined;
  }

  /** Gives a live consumer its starting point, once for each topic. What comes into being later is read from its start. */
  private async findEnds(cluster: Cluster, layouts: Layouts): Promise<void> {
    const { positions } = this.state;
    const unplaced = [...layouts].filter(([topic]) => !positions.has(topic));
    for (const [topic, { missing }] of unplaced) if (missing) positions.set(topic, new Map());
    const whole = unplaced.filter(([, layout]) => isWhole(layout));
    for (const [topic, ends] of await listOffsets(cluster, new Map(whole), 'stable')) positions.set(topic, ends);
  }

  private warn(loss: string): void {
    if (!this.losses.has(loss)) this.logger.error(loss);
    this.losses.add(loss);
  }
}

function faultsOf(layouts: Layouts): string[] {
  return [...layouts]
    .filter(([, layout]) => !isWhole(layout))
    .map(([topic, { fault, leaders }]) => fault ?? noLeader(topic, leaders.indexOf(-1)));
}
