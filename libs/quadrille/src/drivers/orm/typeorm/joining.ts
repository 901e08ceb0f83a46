import { DataSource, type QueryRunner } from 'typeorm';
import { isBound } from './query-runner.js';
import { currentTransaction, type HandlerTransaction } from '../../../engine/transaction/saga-transaction.js';
import { excerptOf, isWrite } from '../../postgres/transaction/statements.js';
import { subscribe } from './subscribers.js';

const intercepted = new WeakSet<DataSource>();
const watched = new WeakSet<DataSource>();

/**
 * Makes all that a handler does through its service's data source part of its transaction, and warns of its writes
 * through any other. Every way of using TypeORM, from an injected repository to another library's `@Transactional()`,
 * gets its connection from `createQueryRunner`. Outside a handler nothing changes.
 */
export function joinHandlers(dataSource: DataSource): void {
  intercept(DataSource.prototype);
  // The application has replaced the method, or has another copy of TypeORM.
  if (dataSource.createQueryRunner !== DataSource.prototype.createQueryRunner) intercept(dataSource);
}

function intercept(target: DataSource): void {
  if (intercepted.has(target)) return;
  intercepted.add(target);
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called with its `this`.
  const create = target.createQueryRunner;
  target.createQueryRunner = function (this: DataSource, mode): QueryRunner {
    const runner = create.call(this, mode);
    const tx = currentTransaction();
    if (!tx || isBound(runner)) return runner;
    if (tx.dataSource === this && !tx.isOver) tx.join(runner);
    warnOfEscapes(this);
    return runner;
  };
}

function warnOfEscapes(dataSource: DataSource): void {
  if (watched.has(dataSource)) return;
  watched.add(dataSource);
  watchWrites(dataSource, (tx, escape) => {
    // Its next attempt will make the same write.
    if (tx.hasFailed && tx.dataSource === dataSource) {
      throw new Error(`The transaction is over: ${tx.handler} has failed or timed out, so it can write no more.`);
    }
    tx.warnings.once(`escape ${tx.handler}`, escape);
  });
}

/** Calls `escaped` before each write that a handler makes through this data source and outside its transaction. */
export function watchWrites(dataSource: DataSource, escaped: (tx: HandlerTransaction, escape: string) => void): void {
  subscribe(dataSource, {
    beforeQuery({ query, queryRunner }) {
      const tx = currentTransaction();
      if (!tx || isBound(queryRunner) || !isWrite(query)) return;
      escaped(
        tx,
        `A write of ${tx.handler} escapes the saga's transaction, so a rollback would not undo it and a retry would ` +
          `repeat it: ${excerptOf(query)}. Write through tx.manager and await it, call another database from a @Task, ` +
          `or wrap a write that is meant to stand alone in outsideTransaction().`,
      );
    },
  });
}
