import type { Store } from '../../ports/store.js';
import type { TwoPhaseStore } from '../../ports/two-phase-store.js';
import { MysqlStore } from '../mysql/store.js';
import { mysqlTwoPhase } from '../mysql/two-phase/store.js';
import type { PostgresStore } from '../postgres/store.js';
import { postgresTwoPhase } from '../postgres/two-phase/store.js';

/** On the connections of a store from `openServiceStore`. `timeout` bounds each wait for the database. */
export async function twoPhaseStoreOf(store: Store, timeout: number): Promise<TwoPhaseStore> {
  return store instanceof MysqlStore ? mysqlTwoPhase(store) : postgresTwoPhase(store as PostgresStore, timeout);
}
