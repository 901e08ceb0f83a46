import type { PoolClient } from 'pg';
import type { Changes } from '../../../model/changes.js';
import type { RequestReport } from '../../../model/repairs/requests.js';
import type { StateChanges, StateQuery, StateRow } from '../../../model/saga-state.js';
import type {
  BatchQuery,
  BatchRows,
  FailureKind,
  HandlerSession,
  Limits,
  Locks,
  SessionOwner,
  StoreTransaction,
} from '../../../ports/saga-store.js';
import { describe } from '../../../util/errors.js';
import type { Logger } from '../../../util/logger.js';
import { succeedsWithin } from '../../../util/waiting.js';
import { loadBatch } from '../batches/load.js';
import { saveBatch } from '../batches/save.js';
import { isConflict, isExhaustion, LOCK_NOT_AVAILABLE, READ_ONLY, stateOf } from '../faults.js';
import { recordReport } from '../repairs/record.js';
import { lockSaga, tryLockSagas } from '../sagas/lock.js';
import { readState, writeState } from '../sagas/state.js';
import { dropIdleConnections, Outage, type Sql, sqlOn } from '../sql.js';
import type { Routines } from './routines.js';
import { type Application, PostgresSession } from './session.js';
import { GUARD, over, type SharedConnection } from './statement-guard.js';
import { SCOPE } from './statements.js';

/**
 * Postgres runs the query of a cursor WITH HOLD when its transaction commits, and this one raises an error. So a COMMIT
 * fails unless the cursor is closed first, and closing it fails unless the transaction is the one that began and is not
 * aborted. Unlike a deferred constraint it writes nothing, and SET CONSTRAINTS does not set it off.
 */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED;
  DECLARE ${GUARD} NO SCROLL CURSOR WITH HOLD FOR SELECT quadrille.refuse_commit()`;
const COMMIT = `CLOSE ${GUARD}; COMMIT`;
/** Sent along with the transaction's end, because a pooler gives the server's connection to someone else after that. */
const RESET = 'SET SESSION AUTHORIZATION DEFAULT; RESET ALL; DISCARD TEMP; SELECT pg_advisory_unlock_all()';
/** More than 64 in one transaction slow the whole server. */
const MAX_SUBTRANSACTIONS = 48;

/** What all the transactions of one service share. */
export interface TransactionContext {
  readonly application: Application;
  readonly schema: string;
  readonly routines: Routines;
  readonly logger: Logger;
  /** Milliseconds to wait for what a handler has left running. */
  readonly handlerTimeout: number;
}

/** A transaction that the library lends to one handler after another, and alone can end. */
export class PostgresTransaction implements StoreTransaction {
  /** For the library's own statements. */
  private readonly sql: Sql;
  private readonly shared: SharedConnection;
  private readonly ormsFinished: NonNullable<PostgresSession['ormFinished']>[] = [];
  /** The latest. */
  private session?: PostgresSession;
  private readonly committed = Promise.withResolvers<void>();
  private role = 'none';
  private released = false;
  /** A work item that has timed out goes on running, and by then the connection may be someone else's. */
  private ended = false;

  /** `timeout` bounds each wait for Postgres that is the library's own. */
  constructor(
    private readonly context: TransactionContext,
    client: PoolClient,
    private readonly timeout: number,
  ) {
    const { schema, routines, handlerTimeout } = context;
    const sql = sqlOn(client, timeout, schema);
    const unlessEnded: Sql = (text, values) => (this.ended ? Promise.reject(over()) : sql(text, values));
    this.sql = Object.assign(unlessEnded, { schema });
    this.shared = { client, routines, timeout: handlerTimeout, scope: SCOPE.none, subtransactions: 0 };
    this.committed.promise.catch(ignore); // Only an ORM that wants to commit waits for it.
  }

  get hasState(): boolean {
    return this.shared.scope !== SCOPE.none;
  }

  get isFull(): boolean {
    return this.shared.subtransactions >= MAX_SUBTRANSACTIONS;
  }

  tryLock(sagaIds: readonly string[], limits: Limits): Promise<Locks> {
    return this.begin((sql) => tryLockSagas(sql, sagaIds, limits));
  }

  async lock(sagaId: string, limits: Limits, wait?: number): Promise<Locks> {
    try {
      return { now: await this.begin((sql) => lockSaga(sql, sagaId, limits, wait)), busy: new Set() };
    } catch (error) {
      if (wait === undefined || stateOf(error) !== LOCK_NOT_AVAILABLE) throw error;
      return { now: new Date(NaN), busy: new Set([sagaId]) };
    }
  }

  load(query: BatchQuery): Promise<BatchRows> {
    return loadBatch(this.sql, query);
  }

  async readState(query: StateQuery): Promise<StateRow[]> {
    if (this.hasState) await this.restoreRole();
    return readState(this.sql, query);
  }

  async writeState(changes: StateChanges): Promise<void> {
    if (this.hasState) await this.restoreRole();
    await writeState(this.sql, changes);
  }

  async report(report: RequestReport): Promise<void> {
    if (this.hasState) await this.restoreRole();
    await recordReport(this.sql, report);
  }

  lend<T>(owner: SessionOwner, work: (session: HandlerSession) => T | Promise<T>): Promise<T> {
    if (this.ended) return Promise.reject(over());
    const session = (this.session = new PostgresSession(
      this.context.application,
      this.shared,
      owner,
      this.committed.promise,
    ));
    const result = session.run(work);
    if (session.ormFinished) this.ormsFinished.push(session.ormFinished);
    return result;
  }

  async save(changes: Changes): Promise<{ promoted: boolean }> {
    if (this.hasState) await this.restoreRole();
    return saveBatch(this.sql, changes);
  }

  async commit(): Promise<void> {
    const committing = this.sql(this.ending(COMMIT));
    this.ended = true;
    await committing;
    this.release();
    this.committed.resolve();
    for (const error of await this.ormErrors()) {
      this.context.logger.error(`A hook of the ORM failed after its transaction had committed: ${describe(error)}`);
    }
  }

  async rollBack(error?: unknown, grace = 0): Promise<FailureKind> {
    this.ended = true;
    const last = this.session?.guard;
    // An ORM may throw an error of its own, which no longer says what Postgres did.
    const cause = stateOf(error) === '' && last && !last.hasSucceeded ? last.lastFailure : error;
    this.session?.fail(error);
    // An open stream would hold a rollback up for ever. Closing the connection does the same work.
    const streaming = last?.streaming === true;
    if (streaming) this.abandon();
    const timeout = this.timeout + grace;
    // Whatever was thrown, that says nothing about the connection. Only the answer to the rollback does.
    const alive =
      !this.released && (await succeedsWithin(timeout, sqlOn(this.shared.client, timeout)(this.ending('ROLLBACK'))));
    if (!alive) this.shared.scope = SCOPE.session;
    this.release();
    this.committed.reject(new Error('Quadrille has rolled the transaction back.', { cause: error }));
    await this.ormErrors();

    if (streaming) return 'failed';
    if (!alive || error instanceof Outage) return 'lost';
    return isExhaustion(cause) ? 'exhausted' : isConflict(cause) ? 'conflict' : 'failed';
  }

  abandon(): void {
    this.ended = true;
    this.session?.fail(new Outage('The service is shutting down.'));
    this.shared.scope = SCOPE.session;
    this.release();
  }

  /** Begins the transaction, in the same round trip as the one statement that `lock` sends, which can have no values. */
  private async begin<T>(lock: (sql: Sql) => Promise<T>): Promise<T> {
    const { routines, application } = this.context;
    let version: string | null = null;
    const first = async <Row>(text: string): Promise<Row[]> => {
      const [state, ...rows] = (await this.sql(`${BEGIN};
        SELECT current_setting('transaction_read_only') AS "readOnly", current_setting('role') AS role,
          ${routines.probe} AS routines;
        ${text}`)) as [{ readOnly: string; role: string; routines: string | null }, ...Row[]];
      this.role = state.role;
      version = state.routines;
      if (state.readOnly !== 'on') return rows;
      // After a failover, the pool's other connections lead to the same server, and only a new one to the primary.
      this.shared.scope = SCOPE.session;
      await dropIdleConnections(application.pools[0]);
      throw Object.assign(new Outage('the database is read-only'), { code: READ_ONLY }); // As a write would have said.
    };
    const locked = await lock(Object.assign(first, { schema: this.sql.schema }));
    await routines.refresh(this.sql, version);
    return locked;
  }

  /** A role that a handler took may have no right to the library's tables. */
  private async restoreRole(): Promise<void> {
    await this.sql(`SELECT set_config('role', $1, true)`, [this.role]);
  }

  private ending(sql: string): string {
    return this.shared.scope === SCOPE.session ? `${sql}; ${RESET}` : sql;
  }

  /** A connection that was reset has also lost what the application sets on each new one, so it is closed. */
  private release(): void {
    if (this.released) return;
    this.released = true;
    this.shared.client.release(this.shared.scope === SCOPE.session);
  }

  /** Lets the ORM finish each handler's transaction, whose hooks can no longer change the outcome. */
  private async ormErrors(): Promise<unknown[]> {
    if (this.ormsFinished.length === 0) return [];
    const all = Promise.all(this.ormsFinished);
    if (!(await succeedsWithin(this.timeout, all))) return ['it did not finish'];
    return (await all).filter((failure) => failure !== undefined).map(({ error }) => error);
  }
}

function ignore(): void {}
