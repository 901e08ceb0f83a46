import type { Pool, PoolClient } from 'pg';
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
} from '../../../ports/saga-store.js';
import { outsideTransaction } from '../../../ports/session-scope.js';
import type { BranchTransaction, DecidingTransaction, Outcome } from '../../../ports/two-phase-store.js';
import type { Logger } from '../../../util/logger.js';
import { succeedsWithin } from '../../../util/waiting.js';
import type { Application } from '../../lending/session.js';
import { Sessions } from '../../lending/sessions.js';
import { over } from '../../lending/statement-guard.js';
import { SCOPE } from '../../lending/statements.js';
import { Outage } from '../../sql/outage.js';
import { loadBatch } from '../batches/load.js';
import { saveBatch } from '../batches/save.js';
import { isConflict, isExhaustion, LOCK_NOT_AVAILABLE, READ_ONLY, stateOf } from '../faults.js';
import { startTasks } from '../jobs/write.js';
import type { Notifier } from '../outbox/notify.js';
import { preparedOn } from '../prepared.js';
import { recordReport } from '../repairs/record.js';
import { readState, writeState } from '../sagas/state.js';
import { dropIdleConnections, type Sql, sqlOn, type Together } from '../sql.js';
import { decide } from '../two-phase/decisions.js';
import { awaitLock, begin, tryLocks } from './begin.js';
import { addressOf } from './intercept.js';
import type { Routines } from './routines.js';
import { standInFor } from './stand-in.js';
import { GUARD, PostgresGuard, type SharedConnection } from './statement-guard.js';

/** Sent along with the transaction's end, because a pooler gives the server's connection to someone else after that. */
const RESET = ['SET SESSION AUTHORIZATION DEFAULT', 'RESET ALL', 'DISCARD TEMP', 'SELECT pg_advisory_unlock_all()'];
/** More than 64 in one transaction slow the whole server. */
const MAX_SUBTRANSACTIONS = 48;

/** What all the transactions of one service share. */
export interface TransactionContext {
  readonly application: Application<Pool>;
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
export class PostgresTransaction implements BranchTransaction, DecidingTransaction {
  /** For the library's own statements. */
  private readonly sql: Sql;
  private readonly together: Together;
  private readonly shared: SharedConnection;
  private readonly sessions: Sessions<PoolClient, PostgresGuard>;
  private role = 'none';
  private released = false;
  /** A work item that has timed out goes on running, and by then the connection may be someone else's. */
  private ended = false;

  /** `timeout` bounds each wait for Postgres that is the library's own. `gid` is the name of a branch, as a literal. */
  constructor(
    private readonly context: TransactionContext,
    client: PoolClient,
    private readonly timeout: number,
    private readonly gid?: string,
  ) {
    const { application, schema, routines, handlerTimeout, prepare } = context;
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
    this.sessions = new Sessions<PoolClient, PostgresGuard>(
      {
        application,
        address: addressOf(client),
        outside: {
          take: () => outsideTransaction(() => application.pools[0].connect()),
          send: (own, text) => own.query(text),
          release: (own, error) => own.release(error),
        },
        guardFor: (owner, isOrm) => new PostgresGuard(this.shared, owner, isOrm),
        standInFor: (lent, guard) => standInFor(lent, guard, client),
      },
      timeout,
    );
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
    return this.ended ? Promise.reject(over()) : this.sessions.lend(owner, work);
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
    await this.sessions.committed(this.context.logger);
    return { promoted, started, notified };
  }

  async decide(id: string, participants: readonly string[]): Promise<boolean> {
    if (this.ended) throw over();
    if (this.hasState) await this.restoreRole();
    return this.together((sql) => decide(sql, id, participants), { prepare: !this.hasState });
  }

  /** The name takes a round trip of its own, since it cannot be a parameter. */
  async prepare(changes: Changes): Promise<(outcome: Outcome) => Promise<void>> {
    if (this.ended) throw over();
    this.ended = true;
    const { hasState } = this;
    await this.together(
      (sql) => Promise.all([sql(`CLOSE ${GUARD}`), hasState && this.restoreRole(sql), saveBatch(sql, changes)]),
      { prepare: !hasState },
    );
    await sqlOn(this.shared.client, this.timeout)([`PREPARE TRANSACTION ${this.gid}`, ...this.resets()].join('; '));
    this.release();
    return (outcome) => this.sessions.ended(outcome, this.context.logger);
  }

  async rollBack(error?: unknown, grace = 0): Promise<FailureKind> {
    this.ended = true;
    const last = this.sessions.latest?.guard;
    // An ORM may throw an error of its own, which no longer says what Postgres did.
    const cause = stateOf(error) === '' && last && !last.hasSucceeded ? last.lastFailure : error;
    this.sessions.latest?.fail(error);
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
    await this.sessions.rolledBack(error);

    if (streaming) return 'failed';
    if (!alive || error instanceof Outage) return 'lost';
    if (this.shared.isStale) return 'conflict'; // It is run again at once, and uses up no attempt.
    if (isConflict(last?.abortedBy)) return 'conflict'; // Even if the handler caught it, and failed later.
    return isExhaustion(cause) ? 'exhausted' : isConflict(cause) ? 'conflict' : 'failed';
  }

  abandon(): void {
    this.ended = true;
    this.sessions.latest?.fail(new Outage('The service is shutting down.'));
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
}
