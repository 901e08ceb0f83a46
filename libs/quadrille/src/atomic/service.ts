import type { ClientGrpc, ClientProxy } from '@nestjs/microservices';
import { openServiceStore } from '../drivers/open/service.js';
import { twoPhaseStoreOf } from '../drivers/open/two-phase.js';
import { offerBranchGauges } from '../drivers/opentelemetry/gauges.js';
import { OpenTelemetry } from '../drivers/opentelemetry/telemetry.js';
import type { Participant } from '../engine/participant.js';
import { MAX_INITIATOR_LENGTH } from '../model/branches.js';
import { SHARDS } from '../model/shards.js';
import type { Database } from '../nest/database.js';
import type { Store } from '../ports/store.js';
import type { TwoPhaseStore } from '../ports/two-phase-store.js';
import { describe } from '../util/errors.js';
import { succeedsWithin } from '../util/waiting.js';
import { BranchDatabase } from './branch-database.js';
import { BranchServer } from './branch-server.js';
import type { BranchHandler } from './branch.js';
import { Chores } from './chores.js';
import { Initiator } from './initiator.js';
import { Recovery } from './recovery.js';
import { RemoteService } from './remote-service.js';
import type { Resource } from './resource.js';

export interface AtomicParts {
  readonly clients: ReadonlyMap<string, ClientGrpc | ClientProxy>;
  readonly databases: ReadonlyMap<string, Database>;
  readonly handlers: ReadonlyMap<string, BranchHandler>;
  readonly timeout: number;
}

/** One replica's part in atomic transactions, as their initiator and as a participant. */
export interface AtomicService {
  readonly initiator: Initiator;
  readonly server: BranchServer;
  stop(): Promise<void>;
}

/** Wires the parts together. Nothing runs in the background until the participant does. */
export async function openAtomicService(participant: Participant, parts: AtomicParts): Promise<AtomicService> {
  const stores: Store[] = [];
  const closeStores = (): Promise<boolean> => succeedsWithin(2000, Promise.all(stores.map((store) => store.close())));
  try {
    const service = await wire(participant, parts, stores);
    return { ...service, stop: () => service.stop().finally(closeStores) };
  } catch (error) {
    await closeStores();
    throw error;
  }
}

/** It adds to `stores` those that it opens. */
async function wire(participant: Participant, parts: AtomicParts, stores: Store[]): Promise<AtomicService> {
  const { runtime } = participant;
  const { settings, logger, telemetry } = runtime;
  const { service, takeoverAfter } = settings;
  if (service.length > MAX_INITIATOR_LENGTH) {
    throw new TypeError(`For atomic transactions, a service's name may have up to ${MAX_INITIATOR_LENGTH} characters.`);
  }
  const checked = async (name: string, store: Store, hasBranches: boolean): Promise<TwoPhaseStore> => {
    const twoPhase = await twoPhaseStoreOf(store, takeoverAfter);
    try {
      if (hasBranches) await twoPhase.branches.assertEnabled();
    } catch (cause) {
      throw new Error(`The database of ${name} cannot take part in atomic transactions: ${describe(cause)}.`, {
        cause,
      });
    }
    for (const warning of await twoPhase.warnings()) logger.warn(warning);
    return twoPhase;
  };

  const { branches, decisions } = await checked(service, runtime.store, parts.handlers.size > 0);
  const own = new BranchDatabase(branches, (events) => runtime.committed({ events, jobsDue: false }));

  const databases = new Map<string, BranchDatabase>();
  for (const [name, { adapter, orm }] of parts.databases) {
    const unpublished = { ...settings, relay: 'worker' as const, outboxShards: SHARDS.length };
    const { store } = await openServiceStore(adapter, orm, unpublished, logger);
    stores.push(store);
    const other = await checked(name, store, true);
    databases.set(name, new BranchDatabase(other.branches, () => undefined));
  }
  const services = new Map([...parts.clients].map(([name, client]) => [name, new RemoteService(name, client)]));
  const recovery = new Recovery(service, decisions, new Map<string, Resource>([...services, ...databases]), logger);
  const initiator = new Initiator(runtime, decisions, { services, databases }, recovery, parts.timeout);

  const chores = new Chores(logger);
  const watched = new Map([...(parts.handlers.size > 0 ? [[service, own] as const] : []), ...databases]);
  participant.watchers.push((audience) => [
    ...chores.warnings(),
    // The tools look in the service's own database for themselves.
    ...[...(audience === 'health' ? watched : databases)].flatMap(([name, database]) => database.warnings(name)),
  ]);
  if (telemetry instanceof OpenTelemetry && telemetry.metrics) {
    offerBranchGauges(telemetry.metrics, databases, participant.stopping);
  }
  void participant.started.then(() => {
    initiator.refusal = undefined;
    recovery.start(chores);
    // The engine prunes only the service's own.
    for (const [name, database] of databases) {
      chores.prune(`The inbox of ${name}`, () => database.prune(settings.dedupeWindow));
    }
    for (const [name, database] of watched)
      chores.repeat(`The branches in ${name} cannot be read`, () => database.look());
  });

  return {
    initiator,
    server: new BranchServer(runtime, own, parts.handlers),
    async stop(): Promise<void> {
      await initiator.stop();
      await succeedsWithin(2000, Promise.allSettled([chores.stop(), recovery.flush()]));
    },
  };
}
