import type { DataSource } from 'typeorm';
import type { EntityManager, ObjectLiteral, Repository } from '../../model/optional-types.js';
import { currentSession } from '../../ports/session-scope.js';

/**
 * A TypeORM repository that uses `tx.manager` in the step, task commit or `outbox.transaction` that it is called from, and
 * elsewhere acts as the one given. A plain repository joins too, at the price of a savepoint for each call.
 */
export function transactional<R extends Repository<ObjectLiteral>>(repository: R): R {
  const manager = (): EntityManager => {
    const current = currentSession()?.client as EntityManager | undefined;
    const dataSource = current && dataSourceOf(current);
    return dataSource && reaches(dataSource, repository) ? current : repository.manager;
  };
  return Object.create(repository, { manager: { get: manager } }) as R;
}

/** Whether the data source leads to the very table that the repository stands for. */
function reaches(dataSource: DataSource, { manager, target, metadata }: Repository<ObjectLiteral>): boolean {
  const own = dataSourceOf(manager)!;
  if (own === dataSource) return true;
  if (addressOf(own) !== addressOf(dataSource) || !dataSource.hasMetadata(target)) return false;
  return dataSource.getMetadata(target).tablePath === metadata.tablePath;
}

/** Undefined for another ORM's client. */
function dataSourceOf(manager: EntityManager): DataSource | undefined {
  // TypeORM 0.3 has no other name for it.
  const { connection } = manager as unknown as { connection?: DataSource };
  return typeof connection?.hasMetadata === 'function' ? connection : undefined;
}

function addressOf({ options }: DataSource): string {
  return JSON.stringify(options, [
    'url',
    'host',
    'port',
    'socketPath',
    'database',
    'username',
    'replication',
    'master',
    'extra',
    'connectionString',
    'options',
  ]);
}
