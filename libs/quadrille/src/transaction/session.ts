import type { PoolClient } from 'pg';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { answered, Outage, type Sql, sqlOn } from '../database/sql.js';
import { describe } from '../errors.js';
import { succeedsWithin } from '../waiting.js';

/** Follows the savepoints of the user's nested transactions. */
export interface Savepoints {
  save(): void;
  release(): void;
  rollBack(): void;
}

/** A TypeORM transaction that the library lends to user code, and can take back while that code is still running. */
export class Session {
  readonly manager: EntityManager;
  /** For the library's own statements. The first has to take no values: it carries the transaction's start along. */
  readonly sql: Sql;
  private state: 'open' | 'committing' | 'over' = 'open';
  private sawError = false;
  private start = '';

  private constructor(
    private readonly runner: QueryRunner,
    private readonly client: PoolClient,
    private readonly timeout: number,
    savepoints: Savepoints,
    schema: string,
  ) {
    this.manager = runner.manager;
    const sql = sqlOn(client, timeout, schema);
    this.sql = (text, values) => sql(this.takeStart() + text, values);

    const query = runner.query.bind(runner) as (text: string, ...rest: unknown[]) => Promise<unknown>;
    runner.query = (async (text: string, ...rest: unknown[]): Promise<unknown> => {
      // A handler that was given up on must not write after the rollback, outside any transaction.
      if (this.state === 'over')
        throw new Error('This transaction is over: it timed out, or its handler has returned.');
      if (this.state === 'open' && (text === 'COMMIT' || text === 'ROLLBACK')) {
        throw new Error('Quadrille ends this transaction itself. Return to commit it, or throw to roll it back.');
      }
      if (text === 'START TRANSACTION') return void (this.start = `${text}; `);
      try {
        if (this.start !== '') await query(this.takeStart()); // A subscriber of TypeORM's got in first.
        const result = await query(text, ...rest);
        if (text.startsWith('SAVEPOINT typeorm_')) savepoints.save();
        else if (text.startsWith('RELEASE SAVEPOINT typeorm_')) savepoints.release();
        else if (text.startsWith('ROLLBACK TO SAVEPOINT typeorm_')) savepoints.rollBack();
        return result;
      } catch (error) {
        this.sawError = true;
        throw error;
      }
    }) as QueryRunner['query'];
  }

  /** `timeout` bounds each wait for Postgres that is the library's own. */
  static async begin(
    dataSource: DataSource,
    timeout: number,
    savepoints: Savepoints,
    schema: string,
  ): Promise<Session> {
    const runner = dataSource.createQueryRunner();
    const connecting = runner.connect() as Promise<PoolClient>;
    let session: Session | undefined;
    try {
      session = new Session(runner, await answered(timeout, connecting), timeout, savepoints, schema);
      await answered(timeout, runner.startTransaction());
      return session;
    } catch (error) {
      if (session) session.disconnect();
      else connecting.then(() => runner.release()).catch(() => undefined);
      throw new Outage(describe(error), { cause: error });
    }
  }

  /** Postgres answers COMMIT with a silent rollback once a statement has failed, even if the handler caught that. */
  async assertUsable(): Promise<void> {
    if (!this.sawError) return;
    this.sawError = false;
    await this.sql('SELECT').catch((cause: unknown) => {
      if ((cause as { code?: string }).code !== '25P02') throw cause;
      const mend = 'Let the error through, or run the statement in a nested manager.transaction().';
      throw new Error(`A failed statement was caught, and Postgres has aborted the transaction. ${mend}`, { cause });
    });
  }

  async commit(): Promise<void> {
    this.state = 'committing';
    await answered(this.timeout, this.runner.commitTransaction());
    if (this.runner.isTransactionActive) throw new Error('A nested transaction was started and never ended.');
    this.state = 'over';
    await this.runner.release();
  }

  /** Resolves to false when the connection turns out to be lost. `patience` allows for a statement still running. */
  async rollBack(patience = 0): Promise<boolean> {
    this.state = 'over';
    const alive = await succeedsWithin(this.timeout + patience, this.client.query('ROLLBACK'));
    if (alive) await this.runner.release();
    else this.disconnect();
    return alive;
  }

  private takeStart(): string {
    const { start } = this;
    this.start = '';
    return start;
  }

  private disconnect(): void {
    this.state = 'over';
    this.client.on('error', ignore);
    this.client.end().catch(ignore);
    void this.runner.release(); // The pool drops a client that is ending.
  }
}

function ignore(): void {}
