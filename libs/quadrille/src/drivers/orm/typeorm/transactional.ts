import type { DataSource, EntityManager, ObjectLiteral, Repository } from 'typeorm';
import { currentTransaction } from '../../../engine/transaction/saga-transaction.js';

/**
 * A repository that uses `tx.manager` in the step, task commit or `outbox.transaction` that it is called from, and
 * elsewhere acts as the one given. A plain repository joins too, at the price of a savepoint for each call.
 */
export function transactional<R extends Repository<ObjectLiteral>>(repository: R): R {
  const manager = (): EntityManager => {
    const tx = currentTransaction();
    return tx && reaches(tx.dataSource, repository) ? tx.manager : repository.manager;
  };
  return Object.create(repository, { manager: { get: manager } }) as R;
}

/** Whether the data source leads to the very table that the repository stands for. */
function reaches(dataSource: DataSource, { manager, target, metadata }: Repository<ObjectLiteral>): boolean {
  // TypeORM 0.3 has no other name for it.
  const own = (manager as unknown as { connection: DataSource }).connection;
  if (own === dataSource) return true;
  if (addressOf(own) !== addressOf(dataSource) || !dataSource.hasMetadata(target)) return false;
  return dataSource.getMetadata(target).tablePath === metadata.tablePath;
}

function addressOf({ options }: DataSource): string {
  return JSON.stringify(options, [
    'url',
    'host',
    'port',
    'database',
    'username',
    'replication',
    'master',
    'extra',
    'connectionString',
    'options',
  ]);
}
