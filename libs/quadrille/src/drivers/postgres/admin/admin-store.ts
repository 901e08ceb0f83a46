import type { Pool } from 'pg';
import type { DeadLetter, FailureGroup, RefusedEvent } from '../../../model/admin-records.js';
import type { PreparedBranch } from '../../../model/branches.js';
import type { Registration } from '../../../model/registration.js';
import type { StoredMessage } from '../../../model/saga-state.js';
import type {
  AdminStore,
  DeadLetterQuery,
  EventReference,
  Stored,
  StoredDeadLetterDetail,
  StoredSagaRows,
  StoredStatus,
  WithPayload,
} from '../../../ports/admin-store.js';
import { schemaOf } from '../schema.js';
import { type Sql, sqlOnPool } from '../sql.js';
import { branchesInDoubt, preparedBranches } from '../two-phase/branches.js';
import { unfinishedCommits } from '../two-phase/decisions.js';
import { findDeadLetterIds, listDeadLetters, readDeadLetter } from './dead-letters.js';
import { readFailureGroups } from './failure-groups.js';
import { busyShards, endPauses, extendPause, startPause } from './pauses.js';
import { listRefusedEvents, readRefusedEvent } from './refused-events.js';
import { findRegistration, readRegistration } from './registrations.js';
import { findTroubledSagas, readKeptMessages, readSagaRows } from './saga-rows.js';
import { readStatus } from './status.js';

/** The SQL is in this folder, a file for each subject. */
export class PostgresAdminStore implements AdminStore {
  private readonly sql: Sql;
  private readonly schema: string;

  /**
   * @param pool From `inSchema`, if the service has a schema of its own. It stays the caller's to end.
   * @param timeout How many milliseconds Postgres may take to answer a statement.
   */
  constructor(pool: Pool, timeout = 60_000) {
    this.sql = sqlOnPool(pool, timeout);
    this.schema = schemaOf(pool);
  }

  async assertReachable(): Promise<void> {
    await this.sql('SELECT FROM quadrille.jobs LIMIT 0');
  }

  findRegistration(service: string): Promise<Registration | undefined> {
    return findRegistration(this.sql, service);
  }

  registration(service: string): Promise<Registration> {
    return readRegistration(this.sql, service);
  }

  async status(service: string): Promise<StoredStatus> {
    return { ...(await readStatus(this.sql, service)), inDoubt: await branchesInDoubt(this.sql, this.schema) };
  }

  listDeadLetters(query: DeadLetterQuery, limit: number): Promise<{ items: Stored<DeadLetter>[]; total: number }> {
    return listDeadLetters(this.sql, query, limit);
  }

  findDeadLetterIds(query: DeadLetterQuery): Promise<string[]> {
    return findDeadLetterIds(this.sql, query);
  }

  readDeadLetter(id: string): Promise<StoredDeadLetterDetail | undefined> {
    return readDeadLetter(this.sql, id);
  }

  failureGroups(): Promise<(Stored<FailureGroup> & WithPayload)[]> {
    return readFailureGroups(this.sql);
  }

  listRefusedEvents(): Promise<Stored<RefusedEvent>[]> {
    return listRefusedEvents(this.sql);
  }

  readRefusedEvent(id: string): Promise<(Stored<RefusedEvent> & { payload: string }) | undefined> {
    return readRefusedEvent(this.sql, id);
  }

  startPause(id: string, duration: number): Promise<void> {
    return startPause(this.sql, id, duration);
  }

  extendPause(id: string, duration: number): Promise<Date | undefined> {
    return extendPause(this.sql, id, duration);
  }

  endPauses(id?: string): Promise<boolean> {
    return endPauses(this.sql, id);
  }

  busyShards(shards: readonly number[]): Promise<number[]> {
    return busyShards(this.sql, shards);
  }

  preparedBranches(): Promise<PreparedBranch[]> {
    return preparedBranches(this.sql, this.schema);
  }

  unfinishedCommits(): Promise<number> {
    return unfinishedCommits(this.sql);
  }

  sagaRows(sagaIds: readonly string[], events: readonly EventReference[]): Promise<Map<string, StoredSagaRows>> {
    return readSagaRows(this.sql, sagaIds, events);
  }

  keptMessages(sagaId: string): Promise<StoredMessage[]> {
    return readKeptMessages(this.sql, sagaId);
  }

  troubledSagas(age: number): Promise<string[]> {
    return findTroubledSagas(this.sql, age);
  }
}
