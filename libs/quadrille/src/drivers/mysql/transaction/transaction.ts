import { randomUUID } from 'node:crypto';
import type { Changes } from '../../../model/changes.js';
import type { RequestReport } from '../../../model/repairs/requests.js';
import type { StateChanges, StateQuery, StateRow } from '../../../model/saga-state.js';
import {
  type BatchQuery,
  type FailureKind,
  type HandlerSession,
  type Limits,
  NO_ROWS,
  type Opened,
  type Saved,
  type SessionOwner,
} from '../../../ports/saga-store.js';
import type { BranchTransaction, DecidingTransaction, Outcome } from '../../../ports/two-phase-store.js';
import { describe } from '../../../util/errors.js';
import type { Logger } from '../../../util/logger.js';
import { succeedsWithin } from '../../../util/waiting.js';
import type { Application } from '../../lending/session.js';
import { Sessions } from '../../lending/sessions.js';
import { over } from '../../lending/statement-guard.js';
import { SCOPE } from '../../lending/statements.js';
import { Outage } from '../../sql/outage.js';
import { batchRowsOf, loadBatch } from '../batches/load.js';
import { saveBatch } from '../batches/save.js';
import { readState, writeState } from '../batches/state.js';
import { addressOf, discard, take } from '../connections.js';
import type { Database } from '../database.js';
import { ERRNO, errnoOf, isConflict, isExhaustion } from '../faults.js';
import { Fragment, sql } from '../fragment.js';
import { byOutcome, tryLocks } from '../locks.js';
import type { Connection, Pool } from '../mysql2.js';
import { recordReport } from '../repairs/record.js';
import { ConnectionSql, Script, type Sql } from '../sql.js';
import { decide } from '../two-phase/decisions.js';
import { Call } from './call.js';
import { killSession } from './kill.js';
import { SessionSettings } from './settings.js';
import { standInFor } from './stand-in.js';
import { MysqlGuard, noteStatus, type SharedConnection } from './statement-guard.js';

/** Milliseconds that a failed handler's statement gets to end by itself. */
const LAST_CHANCE = 250;

/** What all the transactions of one service share. */
export interface TransactionContext {
  readonly application: Application<Pool>;
  /** On the store's own pool. */
  readonly database: Database;
  readonly settings: SessionSettings;
  readonly logger: Logger;
  /** Milliseconds to wait for what a handler has left running. */
  readonly handlerTimeout: number;
}

/**
 * A transaction that the library lends to one handler after another, and alone can end.
 *
 * It is an XA transaction, even if it is no branch and has no second phase. In an ordinary one, MySQL commits before any
 * DDL, and after a deadlock it commits each further statement by itself. In this kind it refuses both, as it does a
 * COMMIT or a ROLLBACK, wherever they are hidden: only a statement with the transaction's random id ends it.
 */
export class MysqlTransaction implements BranchTransaction, DecidingTransaction {
  readonly isFull = false;
  /** For the library's own statements: those before the transaction begins to end, and those that end it. */
  private readonly db: Sql;
  private readonly closing: Sql;
  private readonly shared: SharedConnection;
  private readonly sessions: Sessions<Connection, MysqlGuard>;
  private readonly xid: Fragment;
  private readonly settings: SessionSettings;
  /** The server's id of the session, and one of the locks that it holds. */
  private holder?: { readonly id: number; readonly lock: string };
  private begun = false;
  private released = false;
  /** A work item that has timed out goes on running, and by then the connection may be someone else's. */
  private ended = false;

  /** `timeout` bounds each wait for MySQL that is the library's own. `branch` is the XA id of one. */
  constructor(
    private readonly context: TransactionContext,
    connection: Connection,
    timeout: number,
    private readonly branch?: Fragment,
  ) {
    const { application, database, handlerTimeout } = context;
    this.xid = branch ?? sql`${`quadrille ${randomUUID()}`}`;
    this.settings = branch ? SessionSettings.OF_BRANCHES : context.settings;
    const shared = { connection, timeout: handlerTimeout, scope: SCOPE.none, subtransactions: 0, isUnreported: false };
    this.shared = shared;
    this.db = new ConnectionSql(connection, database.tables, timeout, () => {
      if (this.ended) throw over();
    });
    this.closing = new ConnectionSql(connection, database.tables, timeout);
    this.sessions = new Sessions<Connection, MysqlGuard>(
      {
        application,
        address: addressOf(connection),
        outside: {
          take: () => take(application.pools[0]),
          send: (own, text) => new Call(own, 'query', [text]).sendOn(own),
          release: (own) => own.release(),
        },
        guardFor: (owner, isOrm) => new MysqlGuard(shared, owner, isOrm),
        standInFor: (lent, guard) => standInFor(lent, guard, connection),
      },
      timeout,
    );
  }

  get hasState(): boolean {
    return this.shared.scope !== SCOPE.none;
  }

  async tryLock(sagaIds: readonly string[], limits: Limits, query?: BatchQuery): Promise<Opened> {
    try {
      return await this.open(sagaIds, limits, query, tryLocks);
    } catch (error) {
      if (errnoOf(error) !== ERRNO.xaDuplicate) throw error;
      return { now: new Date(NaN), busy: new Set(sagaIds), rows: NO_ROWS };
    }
  }

  async lock(sagaId: string, limits: Limits, query?: BatchQuery, wait?: number): Promise<Opened> {
    // GET_LOCK's own time-out is in whole seconds.
    const hint = new Fragment(wait === undefined ? '' : `/*+ MAX_EXECUTION_TIME(${Math.ceil(wait)}) */`);
    try {
      return await this.open(
        [sagaId],
        limits,
        query,
        (names) => sql`${hint} CONCAT(IFNULL(GET_LOCK(${names}, -1), 0))`,
      );
    } catch (error) {
      if (wait === undefined || errnoOf(error) !== ERRNO.statementTimeout) throw error;
      return { now: new Date(NaN), busy: new Set([sagaId]), rows: NO_ROWS };
    }
  }

  readState(query: StateQuery): Promise<StateRow[]> {
    return readState(this.db, query);
  }

  async writeState(changes: StateChanges): Promise<void> {
    await this.write(this.db, writeState(changes));
  }

  async report(report: RequestReport): Promise<void> {
    await this.write(this.db, await recordReport(this.db, report));
  }

  lend<T>(owner: SessionOwner, work: (session: HandlerSession) => T | Promise<T>): Promise<T> {
    return this.ended ? Promise.reject(over()) : this.sessions.lend(owner, work);
  }

  async commit(changes: Changes = {}): Promise<Saved> {
    const saved = await this.saveAndEnd(changes, sql`XA COMMIT ${this.xid} ONE PHASE`);
    await this.sessions.committed(this.context.logger);
    return saved;
  }

  decide(id: string, participants: readonly string[]): Promise<boolean> {
    return decide(this.db, id, participants);
  }

  async prepare(changes: Changes): Promise<(outcome: Outcome) => Promise<void>> {
    await this.saveAndEnd(changes, sql`XA PREPARE ${this.xid}`);
    return (outcome) => this.sessions.ended(outcome, this.context.logger);
  }

  async rollBack(error?: unknown): Promise<FailureKind> {
    this.ended = true;
    const last = this.sessions.latest?.guard;
    // An ORM may throw an error of its own, which no longer says what MySQL did.
    const own = last && !last.hasSucceeded ? last.lastFailure : undefined;
    const cause = isConflict(own) || errnoOf(error) === 0 ? own : error;
    this.sessions.latest?.fail(error);
    const alive = !this.released && !(error instanceof Outage) && (await this.undo(last));
    if (alive) await this.cleanUp();
    else this.release(false);
    await this.sessions.rolledBack(error);

    if (!alive) return 'lost';
    return isExhaustion(cause) ? 'exhausted' : isConflict(cause) ? 'conflict' : 'failed';
  }

  abandon(): void {
    this.ended = true;
    this.sessions.latest?.fail(new Outage('The service is shutting down.'));
    this.release(false);
  }

  private async open(
    sagaIds: readonly string[],
    limits: Limits,
    query: BatchQuery | undefined,
    takeLocks: (names: string[]) => Fragment,
  ): Promise<Opened> {
    this.begun = true;
    const names = sagaIds.map((sagaId) => this.db.tables.lockName('saga', sagaId));
    const [, , locks, loaded] = await this.db
      .run([
        this.settings.setUp(limits),
        sql`XA START ${this.xid}`,
        sql`SELECT ${takeLocks(names)} AS 'digits:text', quadrille.now() AS 'now:date', CONNECTION_ID() AS id,
          @@read_only OR @@innodb_read_only OR @@transaction_read_only AS 'isReadOnly:bool'`,
        ...(query ? loadBatch(query) : []),
      ])
      .catch((error: unknown) => {
        // An XA ROLLBACK might then reach the branch that an earlier copy of this request has prepared.
        if (this.branch) this.release(false);
        // Someone gave the connection back to the pool in the middle of a transaction.
        const isSpoiled = [ERRNO.transactionInProgress, ERRNO.xaOutside, ERRNO.xaState].includes(errnoOf(error));
        throw isSpoiled ? new Outage(describe(error), { cause: error }) : error;
      });
    const { digits, now, id, isReadOnly } = locks!.rows[0] as {
      digits: string;
      now: Date;
      id: number;
      isReadOnly: boolean;
    };
    // After a failover, only a new connection leads to the primary.
    if (isReadOnly) throw new Outage('the database is read-only');
    this.holder = { id, lock: byOutcome(names, digits).locked[0] ?? '' };
    return { now, busy: new Set(byOutcome(sagaIds, digits).busy), rows: query ? batchRowsOf(query, loaded) : NO_ROWS };
  }

  private async saveAndEnd(changes: Changes, ending: Fragment): Promise<Saved> {
    if (this.ended) throw over();
    this.ended = true;
    if (this.shared.isUnreported) await this.write(this.closing, [sql`DO 0`]);
    const isShared = this.sessions.count > 1 && !this.branch;
    if (this.hasState && isShared) throw new Error('A handler needs a transaction of its own.');
    // A handler may have stopped the session's clock, which dates what is saved.
    if (this.hasState) await this.closing.run([sql`SET timestamp = DEFAULT`]);
    const script = new Script(this.closing);
    const saved = await saveBatch(script, changes);
    await script.run([sql`XA END ${this.xid}`, ending]);
    await this.cleanUp();
    return saved;
  }

  private async write(db: Sql, statements: readonly Fragment[]): Promise<void> {
    for (const { status } of await db.run(statements)) noteStatus(this.shared, status);
  }

  /** Whatever was thrown, that says nothing about the connection. This tells whether the server still answers. */
  private async undo(last?: MysqlGuard): Promise<boolean> {
    if (!this.begun) return true;
    if (last?.running && !(await succeedsWithin(LAST_CHANCE, Promise.allSettled([last.running])))) {
      const { id, lock } = this.holder!;
      const wasRunning = last.streaming || (await killSession(this.context.database, id, lock));
      this.release(false);
      return wasRunning;
    }
    try {
      if (this.shared.isUnreported) await this.write(this.closing, [sql`DO 0`]);
      // It fails after a deadlock, or if the commit has got as far.
      await this.closing.run([sql`XA END ${this.xid}`]).catch(unlessAnswered);
      await this.closing.run([sql`XA ROLLBACK ${this.xid}`]).catch(async (error: unknown) => {
        unlessAnswered(error);
        this.shared.scope = SCOPE.session; // Closing the connection settles it.
        await this.closing.run([sql`DO 0`]);
      });
      return true;
    } catch {
      return false;
    }
  }

  /** The outcome is settled by now. If this fails, closing the connection frees the locks. */
  private async cleanUp(): Promise<void> {
    const isClean = !this.begun || (await this.closing.run([this.settings.cleanUp]).then(Boolean, () => false));
    this.release(isClean && !this.hasState);
  }

  /** Resetting a session would also lose what the application sets on each new one, so one that has changed is closed. */
  private release(isReusable: boolean): void {
    if (this.released) return;
    this.released = true;
    if (isReusable) this.shared.connection.release();
    else discard(this.shared.connection);
  }
}

function unlessAnswered(error: unknown): void {
  if (errnoOf(error) === 0) throw error;
}
