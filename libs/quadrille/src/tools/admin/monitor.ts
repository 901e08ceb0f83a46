import type { FailureGroup } from '../../model/admin-records.js';
import { Latest } from '../../util/latest.js';
import { PING_TIMEOUT, Watchdog } from '../../util/watchdog.js';
import type { HiddenFields } from '../history/hidden.js';
import { kafkaWatchdog, namingKafka } from './broker.js';
import { failureGroupsOf, largestFirst } from './failures.js';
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
  /** What `listFailureGroups` gives, within a second, and the services that are missing from it. */
  failures(): Promise<{ items: FailureGroup[]; unread: string[] }>;
}

/** An operation on a database that has stopped answering fails within five seconds, and from then on at once. */
export function openMonitor({ hidden, ...options }: MonitorOptions): Monitor {
  const plain = openSystem(options);
  const watchdogs = new Map(
    [...plain.databases].map(([service, database]) => [service, new Watchdog(() => database.ping(2 * PING_TIMEOUT))]),
  );
  const watched = <Store extends object>(stores: ReadonlyMap<string, Store>): Map<string, Store> =>
    new Map([...stores].map(([service, store]) => [service, guarded(store, watchdogs.get(service)!)]));
  const system: System = { ...plain, stores: watched(plain.stores), repairs: watched(plain.repairs) };

  const databases = system.services.map((service) => new Latest(() => readDatabase(system, service)));
  let registered: RegisteredService[] = [];
  let watchdog: Watchdog | undefined;
  const kafka = new Latest(async () => {
    const options = kafkaOf(system);
    const reading = (watchdog ??= kafkaWatchdog(options)).guard(() => readKafka(system, registered));
    return namingKafka(options, reading);
  });
  const failures = system.services.map((service) => new Latest(() => failureGroupsOf(system, service, hidden)));

  return {
    ...system,
    async status(): Promise<Status> {
      const answers = await Promise.all(databases.map((database) => database.get()));
      registered = valuesOf(answers);
      return statusFrom(system, answers, await kafka.get(), hidden);
    },
    async failures() {
      const answers = await Promise.all(failures.map((one) => one.get(0)));
      const unread = system.services.filter((_, at) => answers[at]?.status !== 'fulfilled');
      return { items: largestFirst(valuesOf(answers).flat()), unread };
    },
  };
}

function guarded<Store extends object>(store: Store, watchdog: Watchdog): Store {
  return new Proxy(store, {
    get(target, name): unknown {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]) => watchdog.guard(() => member.apply(target, args) as Promise<unknown>);
    },
  });
}
