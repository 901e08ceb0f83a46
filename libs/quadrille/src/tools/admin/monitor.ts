import { ping } from '../../drivers/postgres/admin/pool.js';
import type { AdminStore } from '../../ports/admin-store.js';
import { Latest } from '../../util/latest.js';
import { PING_TIMEOUT, Watchdog } from '../../util/watchdog.js';
import type { HiddenFields } from '../history/hidden.js';
import { namingKafka, openBroker } from './broker.js';
import { readDatabase, readKafka, type Status, statusFrom, valuesOf } from './status.js';
import { kafkaOf, openSystem, type System, type SystemOptions } from './system.js';
import type { RegisteredService } from './verify.js';

export interface MonitorOptions extends SystemOptions {
  readonly hidden?: HiddenFields;
}

/** A system for a program that keeps watching it, and that no server may hold up. */
export interface Monitor extends System {
  /**
   * What `statusOf` gives, but it waits a second at most for the databases, and another for Kafka. Each server is read
   * by itself, and one that has yet to answer is a finding. Callers share the readings, so it can be asked often.
   */
  status(): Promise<Status>;
}

/** An operation on a database that has stopped answering fails within five seconds, and from then on at once. */
export function openMonitor({ hidden, ...options }: MonitorOptions): Monitor {
  const plain = openSystem(options);
  const stores = [...plain.stores].map(([service, store]) => {
    const watchdog = new Watchdog(() => ping(plain.pools.get(service)!, 2 * PING_TIMEOUT));
    return [service, guarded(store, watchdog)] as const;
  });
  const system: System = { ...plain, stores: new Map(stores) };

  const databases = system.services.map((service) => new Latest(() => readDatabase(system, service)));
  let registered: RegisteredService[] = [];
  const kafkaWatchdog = new Watchdog(() =>
    openBroker(kafkaOf(system)).clusterId(AbortSignal.timeout(2 * PING_TIMEOUT)),
  );
  const kafka = new Latest(async () =>
    namingKafka(
      kafkaOf(system),
      kafkaWatchdog.guard(() => readKafka(system, registered)),
    ),
  );

  return {
    ...system,
    async status(): Promise<Status> {
      const answers = await Promise.all(databases.map((database) => database.get()));
      registered = valuesOf(answers);
      return statusFrom(system, answers, await kafka.get(), hidden);
    },
  };
}

function guarded(store: AdminStore, watchdog: Watchdog): AdminStore {
  return new Proxy(store, {
    get(target, name): unknown {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]) => watchdog.guard(() => member.apply(target, args) as Promise<unknown>);
    },
  });
}
