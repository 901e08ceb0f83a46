import type { PoolClient } from 'pg';
import type { Changes } from '../../../model/changes.js';
import type { RequestReport } from '../../../model/repairs/requests.js';
import type { StateChanges, StateQuery, StateRow } from '../../../model/saga-state.js';
import {
  type BatchQuery,
  type FailureKind,
  type HandlerSession,
  type Limits,
  type Locks,
  NO_ROWS,
  type Opened,
  type Saved,
  type SessionOwner,
  type StoreTransaction,
} from '../../../ports/saga-store.js';
import { describe } from '../../../util/errors.js';
import type { Logger } from '../../../util/logger.js';
import { succeedsWithin } from '../../../util/waiting.js';
import { loadBatch } from '../batches/load.js';
import { saveBatch } from '../batches/save.js';
import { isConflict, isExhaustion, LOCK_NOT_AVAILABLE, READ_ONLY, stateOf } from '../faults.js';
import { startTasks } from '../jobs/write.js';
import type { Notifier } from '../outbox/notify.js';
import { preparedOn } from '../prepared.js';
import { recordReport } from '../repairs/record.js';
import { readState, writeState } from '../sagas/state.js';
import { dropIdleConnections, Outage, type Sql, sqlOn, type Together } from '../sql.js';
import { awaitLock, begin, tryLocks } from './begin.js';
import type { Routines } from './routines.js';
import { type Application, PostgresSession } from './session.js';
import { GUARD, over, type SharedConnection } from './statement-guard.js';
import { SCOPE } from './statements.js';

/** Sent along with the transaction's end, because a pooler gives the server's connection to someone else after that. */
const RESET = ['SET SESSION AUTHORIZATION DEFAULT', 'RESET ALL', 'DISCARD TEMP', 'SELECT pg_advisory_unlock_all()'];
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
  /** Whether the handlers' statements are prepared. */
  readonly prepare: boolean;
  /** Set when the relays are in other processes. */
  readonly notifier?: Notifier;
}

/** A transaction that the library lends to one handler after another, and alone can end. */
export class PostgresTransaction implements StoreTransaction {
  /** For the library's own statements. */
  private readonly sql: Sql;
  private readonly together: Together;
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
    const { schema, routines, handlerTimeout, prepare } = context;
    const sql = sqlOn(client, timeout, schema);
    const unlessEnded: Sql = (text, values) => (this.ended ? Promise.reject(over()) : sql(text, values));
    this.sql = Object.assign(unlessEnded, { schema });
    this.together = sql.together;
    this.shared = {
      client,
      routines,
      timeout: handlerTimeout,
      prepare,
      isStale: false,
      scope: SCOPE.none,
      subtransactions: 0,
    };
    this.committed.promise.catch(ignore); // Only an ORM that wants to commit waits for it.
  }

  get hasState(): boolean {
    return this.shared.scope !== SCOPE.none;
  }

  get isFull(): boolean {
    return this.shared.subtransactions >= MAX_SUBTRANSACTIONS;
  }

  tryLock(sagaIds: readonly string[], limits: Limits, query?: BatchQuery): Promise<Opened> {
    return this.open(limits, (sql) => tryLocks(sql, sagaIds), query);
  }

  async lock(sagaId: string, limits: Limits, query?: BatchQuery, wait?: number): Promise<Opened> {
    if (wait === undefined) return this.open(limits, (sql) => awaitLock(sql, sagaId), query);
    try {
      const waiting = { ...limits, statement: 0, lockWait: wait };
      return await this.open(waiting, (sql) => awaitLock(sql, sagaId, limits), query);
    } catch (error) {
      if (stateOf(error) !== LOCK_NOT_AVAILABLE) throw error;
      return { now: new Date(NaN), busy: new Set([sagaId]), rows: NO_ROWS };
    }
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

  /** One round trip. The cursor is closed first, so that nothing is saved unless this is still the library's transaction. */
  async commit(changes: Changes = {}): Promise<Saved> {
    if (this.ended) throw over();
    this.ended = true;
    const { hasState } = this;
    const [, , { promoted }, started, , , notified] = await this.together(
      (sql) =>
        Promise.all([
          sql(`CLOSE ${GUARD}`),
          hasState && this.restoreRole(sql),
          saveBatch(sql, changes),
          startTasks(sql, changes.startedTasks),
          sql('COMMIT'),
          Promise.all(this.resets().map((reset) => sql(reset))),
          this.context.notifier?.sendAlong(sql, changes.events ?? []),
        ]),
      { prepare: !hasState },
    );
    this.release();
    this.committed.resolve();
    for (const error of await this.ormErrors()) {
      this.context.logger.error(`A hook of the ORM failed after its transaction had committed: ${describe(error)}`);
    }
    return { promoted, started, notified };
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
    const rollBack = ['ROLLBACK', ...this.resets()].join('; ');
    const alive = !this.released && (await succeedsWithin(timeout, sqlOn(this.shared.client, timeout)(rollBack)));
    if (this.hasState) preparedOn(this.shared.client).forget();
    if (!alive) this.shared.scope = SCOPE.session;
    // The pool's other connections have prepared the same statements.
    if (this.shared.isStale) await dropIdleConnections(this.context.application.pools[0]);
    this.release();
    this.committed.reject(new Error('Quadrille has rolled the transaction back.', { cause: error }));
    await this.ormErrors();

    if (streaming) return 'failed';
    if (!alive || error instanceof Outage) return 'lost';
    if (this.shared.isStale) return 'conflict'; // It is run again at once, and uses up no attempt.
    return isExhaustion(cause) ? 'exhausted' : isConflict(cause) ? 'conflict' : 'failed';
  }

  abandon(): void {
    this.ended = true;
    this.session?.fail(new Outage('The service is shutting down.'));
    this.shared.scope = SCOPE.session;
    this.release();
  }

  /** Begins, locks and reads, in one round trip. */
  private async open(limits: Limits, lock: (sql: Sql) => Promise<Locks>, query?: BatchQuery): Promise<Opened> {
    if (this.ended) throw over();
    const { routines, application } = this.context;
    const [state, locks, rows] = await this.together((sql) =>
      Promise.all([begin(sql, limits, routines.probe), lock(sql), query ? loadBatch(sql, query) : NO_ROWS]),
    );
    this.role = state.role;
    if (state.readOnly === 'on') {
      // After a failover, the pool's other connections lead to the same server, and only a new one to the primary.
      this.shared.scope = SCOPE.session;
      await dropIdleConnections(application.pools[0]);
      throw Object.assign(new Outage('the database is read-only'), { code: READ_ONLY }); // As a write would have said.
    }
    await routines.refresh(this.sql, state.routines);
    return { ...locks, rows };
  }

  /** A role that a handler took may have no right to the library's tables. */
  private async restoreRole(sql = this.sql): Promise<void> {
    await sql(`SELECT set_config('role', $1, true)`, [this.role]);
  }

  private resets(): readonly string[] {
    return this.shared.scope === SCOPE.session ? RESET : [];
  }

  /** A connection that was reset has also lost what the application sets on each new one, so it is closed. */
  private release(): void {
    if (this.released) return;
    this.released = true;
    this.shared.client.release(this.shared.scope === SCOPE.session || this.shared.isStale);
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
