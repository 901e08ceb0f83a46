import type { TestingModuleBuilder } from '@nestjs/testing';
import { type Dialect, DIALECTS } from '../../model/dialect.js';
import type { Scene } from './scene.js';

/** What a service is set up with. */
export interface ServiceKit {
  /** An empty database, made for this world. The service must connect to it, and migrate it as it starts. */
  readonly databaseUrl: string;
  /**
   * Marks a stand-in for the outside world, whose fields are then saved and put back along with the databases. They
   * must be plain data: objects, arrays, maps and sets. Use what it returns: that is its argument, except in a rolling update,
   * where both versions get the fake that the old one marked.
   */
  readonly fake: <Fake extends object>(fake: Fake) => Fake;
  /** The same for a stand-in that keeps its records in Postgres. Gives a URL; `query` knows it by the name. */
  readonly fakeDatabase: (name: string) => Promise<string>;
}

export type ServiceDefinition = (kit: ServiceKit) => TestingModuleBuilder | Promise<TestingModuleBuilder>;

/** Something that must be true once events have settled. It fails by throwing, or by returning false. */
export type Invariant<Given = unknown> = (scene: Scene, given: Given) => unknown;

/** Services that are tested together. */
export interface SystemDefinition {
  /** By name. They are started one after another, in this order. */
  readonly services: Readonly<Record<string, ServiceDefinition>>;
  /** By service, the kind of database that it is given. Default: `postgres`. */
  readonly dialects?: Readonly<Record<string, Dialect>>;
  /** A superuser's URL, for making throwaway databases. Default: the variable TEST_POSTGRES_URL. */
  readonly postgres?: string;
  /** The same for MySQL. Default: the variable TEST_MYSQL_URL. */
  readonly mysql?: string;
  /** The names of databases that services may use besides those they are given. They are never put back. */
  readonly allowedDatabases?: readonly string[];
  /** The invariants of every scenario, by the sentence that says what they mean. */
  readonly always?: Readonly<Record<string, Invariant>>;
  /** Tells an action that a service turned down from one that hit a bug. Default: an HTTP exception below 500. */
  readonly isRefusal?: (error: unknown) => boolean;
}

export function defineSystem(system: SystemDefinition): SystemDefinition {
  if (Object.keys(system.services).length === 0) throw new TypeError('A system needs at least one service.');
  for (const [service, dialect] of Object.entries(system.dialects ?? {})) {
    if (!Object.hasOwn(system.services, service))
      throw new TypeError(`"dialects" names ${service}, which is no service of the system.`);
    if (!DIALECTS.includes(dialect))
      throw new TypeError(`The dialect of ${service} must be "postgres" or "mysql"; got ${String(dialect)}.`);
  }
  return Object.freeze({ ...system });
}

export function isClientError(error: unknown): boolean {
  const { getStatus } = Object(error) as { getStatus?: unknown };
  return typeof getStatus === 'function' && (getStatus.call(error) as number) < 500;
}
