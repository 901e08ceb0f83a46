import { jest } from '@jest/globals';
import { MemoryBroker } from '../drivers/memory/memory-broker.js';
import { MemoryStore } from '../drivers/memory/store/memory-store.js';
import { Decoder } from '../model/events/codecs.js';
import type { Invoke } from '../model/handlers/declarations.js';
import { HandlerRegistry } from '../model/handlers/registry.js';
import type { Job } from '../model/jobs.js';
import type { IncomingMessage } from '../model/messages.js';
import type { QuadrilleOptions } from '../model/options.js';
import { resolveSettings } from '../model/settings.js';
import { silentTelemetry } from '../ports/telemetry.fixture.js';
import { finish } from '../util/fake-time.fixture.js';
import { runJob } from './jobs/run-job.js';
import { Participant } from './participant.js';
import { Releases } from './releases/releases.js';
import type { Runtime } from './runtime.js';
import { checkout, type Handler, notesIn, outboxOf } from './shop.fixture.js';
import { runBatch } from './steps/batch.js';
import { Handlers } from './steps/handlers.js';
import { Intake } from './steps/intake.js';
import { SagaScheduler } from './steps/scheduler.js';
import type { Submit } from './steps/work-item.js';

const ALL_SLOTS = { step: 99, task: 99, subscription: 99, suspect: 99 };

export type Options = Partial<QuadrilleOptions> & { store?: MemoryStore; gaps?: string[] };

export function mockLogger() {
  return { log: jest.fn(), warn: jest.fn(), error: jest.fn() };
}

function partsOf(handlers: Handler[], { store = new MemoryStore(), ...options }: Options) {
  const settings = resolveSettings({ service: 'stock', kafka: { brokers: [] }, sagas: [checkout], ...options });
  const invoke: Invoke = async (declared, ...call) =>
    void (await handlers.find((one) => one === declared)!.run(...call));
  const registry = new HandlerRegistry(settings, handlers);
  return { settings, registry, store, invoke, telemetry: silentTelemetry(), logger: mockLogger() };
}

export async function participantOf(handlers: Handler[], options: Options = {}, broker = new MemoryBroker()) {
  const { invoke, ...parts } = partsOf(handlers, options);
  return Object.assign(await Participant.create({ ...parts, broker }), { invoke });
}

/** The parts that a `Participant` keeps to itself, with nothing running in the background. It needs `useFakeTime`. */
export function replicaOf(declared: Handler[], options: Options = {}) {
  const parts = partsOf(declared, options);
  const { settings, registry, store, logger } = parts;
  const runtime = {
    ...parts,
    releases: new Releases(store.replicas, settings, registry, logger, AbortSignal.abort()),
    decoder: new Decoder(settings.codecs, registry.events, settings.steps.timeout),
    gaps: new Set(options.gaps),
    batches: new Set(),
    reserveTasks: () => undefined,
    committed: jest.fn(),
    report: jest.fn(),
  } satisfies Runtime;
  const handlers = new Handlers(runtime);
  const scheduler = new SagaScheduler(settings, logger, (...batch) => runBatch(runtime, ...batch));
  const submit: Submit = (items) => scheduler.submit(items);
  const intake = new Intake(runtime, handlers, submit);

  const itemsOf = (...messages: IncomingMessage[]) => messages.map((message) => intake.itemOf(message)!);
  const claim = () =>
    store.jobs.claim(
      ALL_SLOTS,
      settings.takeoverAfter,
      [],
      runtime.releases.others.map(({ id }) => id),
    );
  const run = (job: Job, behind: Job[] = [], stopping = new AbortController().signal) =>
    runJob({ runtime, handlers, submit }, job, behind, stopping);

  return {
    ...runtime,
    runtime,
    handlers,
    submit,
    itemsOf,
    claim,
    run,
    deliver: (...messages: IncomingMessage[]) =>
      finish(intake.handle({ topic: 'orders', partition: 0, first: false, messages })),

    /** Lets `ms` pass, and then runs the jobs that are due, each with those held behind it. */
    async runDue(ms = 0) {
      jest.advanceTimersByTime(ms);
      const jobs = await claim();
      const behind = await store.jobs.heldBehind(jobs, 99);
      await finish(Promise.all(jobs.map((job) => run(job, behind.get(job.seq)))));
    },

    outbox: () => outboxOf(store),
    notes: () => notesIn(store),
    jobs: () => [...store.tables.jobs.values()],
    /** Such as `{ a1: 'dead', a2: 'held' }`. */
    states: () => Object.fromEntries([...store.tables.jobs.values()].map((job) => [job.headers.ce_id, job.state])),
  };
}

export type Replica = ReturnType<typeof replicaOf>;

/** Starts releases on one store, oldest first, and has each learn of the others. */
export async function deploy(...replicas: Replica[]): Promise<void> {
  for (const { releases } of [...replicas, ...replicas]) {
    jest.advanceTimersByTime(1);
    await releases.start();
  }
}
