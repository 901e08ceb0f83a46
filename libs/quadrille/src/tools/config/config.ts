import type { DynamicModule, Type } from '@nestjs/common';
import type { Dialect } from '../../model/dialect.js';
import type { Codecs } from '../../model/events/codecs.js';
import type { KafkaOptions } from '../../model/options.js';
import type { SystemDefinition } from '../../testing/kit/system.js';
import type { Scenario } from '../../testing/simulate/scenario.js';
import type { HiddenFields } from '../history/hidden.js';

export type NestModule = Type | DynamicModule;

export interface ServiceConfig {
  /**
   * Loads the service's root module: `() => import('./order.module.js')`. When that file exports several modules, pick
   * one with `.then`. It is called only by commands that need it.
   */
  readonly module?: () => NestModule | Promise<NestModule | Record<string, unknown>>;
  /** In place of `module`, for a service in another language: the path of its JSON manifest. */
  readonly manifest?: string;
  /** Its `postgres://` or `mysql://` URL, for the commands that operate a running system. */
  readonly database?: string;
  /** The kind of database that `quadrille dev` gives it. Default: `postgres`. */
  readonly dialect?: Dialect;
  /** The `schema` that it gives to `QuadrilleModule`, if any. */
  readonly schema?: string;
  /** A URL that answers 200 while it is ready. */
  readonly health?: string;
}

/** What the file of scenarios exports. */
export interface Simulation {
  readonly system: SystemDefinition;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Each has its own kind of `given`.
  readonly scenarios: readonly Scenario<any>[];
}

/** What `quadrille.config.ts` exports by default. Paths are relative to that file. */
export interface QuadrilleConfig {
  /** By the name that each gives to `QuadrilleModule`. */
  readonly services: Readonly<Record<string, ServiceConfig>>;
  /** For the commands that operate a running system. */
  readonly kafka?: KafkaOptions;
  /** Fields that `trace` and the console never show or archive: `{ '*': ['email'], 'account.opened': ['name'] }`. */
  readonly hidden?: HiddenFields;
  /** With these, `trace`, `dead-letters` and the console read encoded events. The console archives them as JSON. */
  readonly codecs?: Codecs;
  /** The committed record of events, sagas and handlers that `check` compares with. Default: `quadrille.schemas.json`. */
  readonly snapshot?: string;
  /** Loads what `simulate` runs: `() => import('./scenarios.js')`. */
  readonly simulation?: () => Promise<Simulation>;
  readonly backup?: {
    /** URLs of databases that belong to no service, by name. `backup` copies them too; `restore` fills any that is empty. */
    readonly otherDatabases?: Readonly<Record<string, string>>;
  };
  readonly docs?: {
    /** The name of the whole system. Default: `Choreography`. */
    readonly title?: string;
    /** The version in the AsyncAPI document. Default: `1.0.0`. */
    readonly version?: string;
    /** Where `docs` writes. Default: `docs/choreography`. */
    readonly folder?: string;
    /** Markdown files in which `docs` fills each `<!-- quadrille:saga NAME -->` block with that saga's diagram. */
    readonly embedIn?: readonly string[];
  };
}

export interface LoadedConfig extends QuadrilleConfig {
  /** The folder that the configuration's paths are relative to. */
  readonly root: string;
}

export function defineConfig(config: QuadrilleConfig): QuadrilleConfig {
  return config;
}
