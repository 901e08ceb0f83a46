import type { Follower } from 'quadrille/history';
import type { Monitor } from 'quadrille/operations';
import type { ArchivePool } from './archive/pool.js';
import type { Readiness } from './health/readiness.js';
import type { Options } from './options.js';
import type { Subject } from './subject.js';

/** What the parts of a running console share. */
export interface Context extends Subject {
  readonly options: Options;
  /** The console's own database. */
  readonly db: ArchivePool;
  /** The services' databases, and Kafka. */
  readonly system: Monitor;
  readonly follower: Follower;
  /** What the health address of each service that has one last said. */
  readonly readiness: ReadonlyMap<string, Readiness>;
}
