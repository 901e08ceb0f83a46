import type { Pool } from 'pg';
import type { Follower } from 'quadrille/history';
import type { System } from 'quadrille/operations';
import type { Options } from './options.js';
import type { Subject } from './subject.js';

/** What the parts of a running console share. */
export interface Context extends Subject {
  readonly options: Options;
  /** The console's own database. */
  readonly db: Pool;
  /** The services' databases, and Kafka. */
  readonly system: System;
  readonly follower: Follower;
  /** Why the topics that it archives may not be the services', when it last looked. */
  mismatches: readonly string[];
}
