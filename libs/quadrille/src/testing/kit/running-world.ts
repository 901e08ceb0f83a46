import type { EventDefinition } from '../../model/events/event.js';
import { newEvent } from '../../model/events/write.js';
import type { EmitOptions } from '../../model/handlers/contexts.js';
import { topicsOf } from '../../model/handlers/registry.js';
import type { Consumer } from '../../ports/broker.js';
import { deliver, nextDeliveries, receiptsOf } from './delivery-moves.js';
import { hasLastAttempt, periods, run, waitingJobs } from './job-moves.js';
import type { Machine } from './machine.js';
import type { Move } from './move.js';
import { type Outcome, outcomeOf } from './outcome.js';
import type { StoredJob } from './parts/part.js';
import { RunningScene, testOrigin } from './running-scene.js';
import { jobsOf, keyOf, type Problem, scheduledBetween, type State } from './state.js';
import { asJson } from './transmit.js';
import type { World } from './world.js';

const MAX_MOVES = 10_000;

/** Moves a world on in the plainest order. Between calls its parts hold its state, for the test to use. */
export class RunningWorld extends RunningScene implements World {
  private readonly consumers: Consumer[];
  /** How many of the state's events had happened when it last settled. */
  settled = 0;
  private captures = 0;
  /** How many of the state's events the broker has been given. */
  private broadcast = 0;
  private problem?: Problem;
  private stopped?: Promise<void>;

  constructor(
    readonly machine: Machine,
    private readonly initial: State,
  ) {
    super(machine.running, initial);
    this.consumers = this.running.services.flatMap((service) =>
      [...service.registry.subscriptions.values()]
        .filter(({ live }) => live)
        .map((subscription) =>
          this.running.broker.consume({
            group: subscription.name,
            live: true,
            topics: topicsOf(subscription.on),
            handle: async ({ messages }) => {
              for (const message of messages) {
                await service.control.callSubscription(subscription, message).catch((cause: unknown) => {
                  this.problem ??= { name: `${subscription.handler} threw`, detail: String(cause), cause };
                });
              }
            },
          }),
        ),
    );
  }

  async given(event: EventDefinition, data: unknown, options?: EmitOptions): Promise<void> {
    await this.happen(event, data, options);
    await this.settle();
  }

  async when(event: EventDefinition, data: unknown, options?: EmitOptions): Promise<Outcome> {
    await this.settle();
    await this.happen(event, data, options);
    const before = await this.capture();
    const own = (): Move[] => [
      ...before.pending
        .filter((delivery) => this.state.pending.includes(delivery))
        .flatMap((delivery) => receiptsOf(before, delivery))
        .map(deliver),
      ...this.dueJobs(({ type, scheduleId, name }) => type === event.type && (scheduleId === null || !isNew(name))),
    ];
    const isNew = (job: string): boolean => scheduledBetween(before, this.state).some(({ name }) => name === job);
    if (own().length === 0) throw new Error(`No service here handles ${event.type}.`);

    for (let [move] = own(); move; [move] = own()) {
      const { from, to, effect } = await this.machine.apply(this.state, move);
      this.state = to;
      const gaveUp = to.events.slice(from.events.length).some(({ type }) => this.machine.network.giveUps.has(type));
      const thrown = gaveUp ? undefined : effect.thrown;
      const jobs = this.running.services.flatMap((service) => jobsOf(to, service));
      const error = jobs.find((job) => job.type === event.type && job.error !== null)?.error;
      if (thrown || error) await this.show();
      if (thrown) throw thrown.error;
      if (error) throw new Error(error);
    }
    await this.show();
    return outcomeOf(before, this.state);
  }

  async settle(): Promise<void> {
    await this.capture();
    let thrown: unknown;
    for (let moves = 0, moved = true; moved && !this.state.broken; moves++) {
      if (moves === MAX_MOVES) throw new Error(`Events are still flowing after ${MAX_MOVES} moves. Is there a loop?`);
      moved = false;
      for (const move of this.dueMoves()) {
        const { from, to, effect } = await this.machine.apply(this.state, move);
        this.state = to;
        thrown = effect.thrown?.error ?? thrown;
        if ((moved = keyOf(to) !== keyOf(from))) break;
      }
    }
    this.settled = this.state.events.length;
    const [stuck] = this.state.broken ? [] : await this.machine.stuck(this.state);
    this.problem ??= stuck && { cause: thrown, ...stuck };
    await this.show();
  }

  async advance(ms: number): Promise<void> {
    if (!Number.isSafeInteger(ms) || ms < 0) throw new TypeError(`Cannot advance by ${ms}: give whole milliseconds.`);
    const until = this.state.now + ms;
    await this.settle();
    while (this.state.now < until) {
      const recurring = periods(this.state).map(({ at }) => at);
      this.state = { ...this.state, now: Math.min(until, this.nextDeadline() ?? until, ...recurring) };
      await this.show();
      await this.settle();
    }
  }

  async advanceToDeadline(event?: EventDefinition): Promise<void> {
    await this.settle();
    const dueAt = this.nextDeadline(event);
    if (dueAt === undefined) throw new Error(event ? `No ${event.type} is scheduled.` : 'Nothing is scheduled.');
    await this.advance(dueAt - this.state.now);
  }

  async reset(): Promise<void> {
    await this.capture();
    [this.state, this.captures, this.settled, this.broadcast, this.problem] = [this.initial, 0, 0, 0, undefined];
    await this.machine.load(this.state);
  }

  stop(): Promise<void> {
    return (this.stopped ??= Promise.all(this.consumers.map((one) => one.stop(0))).then(() => this.running.close()));
  }

  /** Takes in what the test has done by itself. */
  async capture(): Promise<State> {
    return (this.state = await this.machine.capture(this.state, `test ${this.captures++}`));
  }

  /** Makes the parts and the live subscriptions agree with the state, and reports what has gone wrong. */
  private async show(): Promise<void> {
    const { events, broken } = this.state;
    await this.machine.load(this.state);
    await this.running.broker.publish(events.slice(this.broadcast).map(({ message }) => asJson(message)));
    await this.running.broker.idle();
    const problem = broken ?? this.problem;
    [this.state, this.broadcast, this.problem] = [{ ...this.state, broken: undefined }, events.length, undefined];
    if (problem) throw new Error(`${problem.name}. ${problem.detail}`, { cause: problem.cause });
  }

  /** An event with no topic is scheduled, for now, in the service that handles it. */
  private async happen(event: EventDefinition, data: unknown, options?: EmitOptions): Promise<void> {
    if (event.topic !== undefined) return this.publish(event, data, options);
    const made = newEvent(event, data, testOrigin(options), Infinity);
    for (const { registry, control } of this.running.services) {
      if (registry.reactions.has(event.type)) await control.schedule(made, this.now);
    }
  }

  /** A handler gives up only once nothing else can happen, since anything else may be what it is waiting for. */
  private dueMoves(): Move[] {
    const { state } = this;
    const failing = waitingJobs(state).filter((one) => one.job.dueAt <= state.now && hasLastAttempt(one));
    return [
      ...nextDeliveries(state).map(deliver),
      ...this.dueJobs(),
      ...periods(state).filter(({ kind }) => kind === 'work'),
      ...failing.map(({ service, job }) => run(state, service, job, { last: true })),
    ];
  }

  private dueJobs(wanted: (job: StoredJob) => boolean = () => true): Move[] {
    return waitingJobs(this.state)
      .filter(({ job }) => job.dueAt <= this.state.now && wanted(job))
      .map(({ service, job }) => run(this.state, service, job));
  }

  private nextDeadline(event?: EventDefinition): number | undefined {
    const jobs = waitingJobs(this.state).map(({ job }) => job);
    return jobs.find(({ type, dueAt }) => dueAt > this.state.now && type === (event?.type ?? type))?.dueAt;
  }
}
