import type { PoolClient } from 'pg';
import type { DataSource, QueryRunner } from 'typeorm';
import { READ_ONLY } from '../faults.js';
import { answered, dropIdleConnections, Outage, poolOf, type Sql, sqlOn } from '../sql.js';
import { describe } from '../../../util/errors.js';
import type { HandlerRegistry } from '../../../model/handlers/registry.js';
import type { Settings } from '../../../model/settings.js';
import { nestLogger as log } from '../../../nest/logger.js';
import { succeedsWithin, within } from '../../../util/waiting.js';
import type { Warnings } from '../../../util/warnings.js';
import { type Aftermath, Effects } from '../../../engine/transaction/effects.js';
import { GUARD, HandlerConnection, type SharedConnection } from './handler-connection.js';
import { bindRunner, joinRunner } from '../../orm/typeorm/query-runner.js';
import type { Routines } from './routines.js';
import { SCOPE } from './statements.js';
import { hasSubscribers } from '../../orm/typeorm/subscribers.js';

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

/** What a service's transactions need of it. */
export interface TransactionServices {
  readonly dataSource: DataSource;
  readonly settings: Settings;
  readonly registry: HandlerRegistry;
  readonly routines: Routines;
  readonly warnings: Warnings;
  readonly committed: (aftermath: Aftermath) => void;
}

/** A database transaction that the library lends to one handler after another, and alone can end. */
export class Session {
  readonly effects = new Effects();
  /** For the library's own statements. */
  readonly sql: Sql;
  readonly hasSubscribers: boolean;
  private readonly shared: SharedConnection;
  private readonly runners: QueryRunner[] = [];
  private lent?: HandlerConnection;
  private role = 'none';

  private constructor(
    readonly services: TransactionServices,
    /** It only holds the connection, so that destroying the data source gives that back. */
    private readonly holder: QueryRunner,
    client: PoolClient,
    private readonly timeout: number,
  ) {
    const { settings, routines, warnings } = services;
    this.hasSubscribers = hasSubscribers(services.dataSource);
    this.sql = sqlOn(client, timeout, settings.schema);
    this.shared = {
      ...{ client, effects: this.effects, routines, warnings, timeout: settings.steps.timeout },
      ...{ scope: SCOPE.none, subtransactions: 0 },
    };
  }

  /** Takes a connection. `timeout` bounds each wait for Postgres that is the library's own. */
  static async connect(services: TransactionServices, timeout: number): Promise<Session> {
    const holder = services.dataSource.createQueryRunner();
    const connecting = holder.connect() as Promise<PoolClient>;
    try {
      return new Session(services, holder, await answered(timeout, connecting), timeout);
    } catch (error) {
      connecting.then(() => holder.release()).catch(ignore);
      throw new Outage(describe(error), { cause: error });
    }
  }

  /** Whether a handler has left something in the transaction, such as a setting, that the next would find there. */
  get hasState(): boolean {
    return this.shared.scope !== SCOPE.none;
  }

  get isFull(): boolean {
    return this.shared.subtransactions >= MAX_SUBTRANSACTIONS;
  }

  /** Begins the transaction, in the same round trip as the one statement that `lock` sends, which can have no values. */
  async begin<T>(lock: (sql: Sql) => Promise<T>): Promise<T> {
    const { routines } = this.services;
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
      await dropIdleConnections(poolOf(this.services.dataSource));
      throw Object.assign(new Outage('the database is read-only'), { code: READ_ONLY }); // As a write would have said.
    };
    const locked = await lock(Object.assign(first, { schema: this.sql.schema }));
    await routines.refresh(this.sql, version);
    return locked;
  }

  /** Each handler has a runner of its own, so TypeORM's subscribers see a transaction for each. */
  lend(handler: string): { connection: HandlerConnection; runner: QueryRunner } {
    const connection = (this.lent = new HandlerConnection(this.shared, handler));
    const runner = this.services.dataSource.createQueryRunner();
    bindRunner(runner, connection, this.shared.client);
    if (this.hasSubscribers) this.runners.push(runner);
    return { connection, runner };
  }

  join(runner: QueryRunner, connection: HandlerConnection): void {
    joinRunner(runner, connection, this.shared.client);
  }

  /** Call between the last handler and the library's writes, which a role that the handler took may not make. */
  async restoreRole(): Promise<void> {
    if (this.hasState) await this.sql(`SELECT set_config('role', $1, true)`, [this.role]);
  }

  async commit(): Promise<void> {
    await this.sql(this.ending(COMMIT));
    await this.release();
    await this.announce('AfterTransactionCommit');
  }

  /** Resolves to false when the connection turns out to be lost. `grace` allows for a statement still running. */
  async rollBack(grace = 0): Promise<boolean> {
    this.lent?.revoke();
    const alive = await succeedsWithin(
      this.timeout + grace,
      sqlOn(this.shared.client, this.timeout + grace)(this.ending('ROLLBACK')),
    );
    if (!alive) this.shared.scope = SCOPE.session;
    await this.release();
    await this.announce('BeforeTransactionRollback');
    await this.announce('AfterTransactionRollback');
    return alive;
  }

  private ending(sql: string): string {
    return this.shared.scope === SCOPE.session ? `${sql}; ${RESET}` : sql;
  }

  /** A session that was reset has also lost what the application sets on each new connection, so it is closed. */
  private async release(): Promise<void> {
    const { client, scope } = this.shared;
    if (scope === SCOPE.session) client.on('error', ignore).end().catch(ignore);
    await this.holder.release(); // The pool drops a client that is ending.
  }

  /** Tells TypeORM's subscribers, who cannot change the outcome. Their manager is in no transaction any more. */
  private async announce(event: `${'Before' | 'After'}TransactionRollback` | 'AfterTransactionCommit'): Promise<void> {
    if (this.runners.length === 0) return;
    const told = this.runners.map(async (runner) => {
      Object.assign(runner, { isTransactionActive: false, manager: this.services.dataSource.manager });
      await runner.broadcaster.broadcast(event);
    });
    await within(this.timeout, Promise.all(told), () => new Error('it did not finish')).catch((error: unknown) => {
      log.error(`A TypeORM subscriber failed in ${event}: ${describe(error)}`);
    });
  }
}

function ignore(): void {}
