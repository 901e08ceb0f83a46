import { randomUUID } from 'node:crypto';
import { expect, it } from '@jest/globals';
import pg from 'pg';
import { createDatabase } from '../../../../../../test/support/servers.js';
import { MIGRATIONS } from '../migrations.js';
import { postgresRepairStore } from '../repairs/store.js';
import { PostgresAdminStore } from './admin-store.js';

it('works on version 1 of the schema, for services that are not upgraded yet', async () => {
  const pool = new pg.Pool({ connectionString: await createDatabase() });
  try {
    await pool.query(`CREATE SCHEMA quadrille; ${MIGRATIONS[0]}
      INSERT INTO quadrille.services VALUES ('order', 'embedded', '[]');
      INSERT INTO quadrille.jobs (kind, state, saga_id, lane, position, headers, error)
      SELECT 'step', 'dead', 'a', 'orders', n, '{}', 'no' FROM generate_series(1, 2) AS n`);
    const store = new PostgresAdminStore(pool);
    const repairs = postgresRepairStore(pool);
    const id = randomUUID();
    const repair = { id, action: 'retry', who: 'ada', why: null } as const;

    expect(await store.status('order')).toMatchObject({ prefix: null, jobs: { dead: 2 } });
    expect(await store.listDeadLetters({}, 1)).toMatchObject({ items: [{ id: '1', held: 1 }], total: 2 });
    expect(await store.readDeadLetter('2')).toMatchObject({ error: 'no' });
    expect(await store.failureGroups()).toMatchObject([{ dead: 2 }]);
    expect(await store.troubledSagas(0)).toEqual(['a']);
    expect(await repairs.discardDeadLetters(['1'], repair)).toEqual(['1']);
    expect(await repairs.retryDeadLetters(['2'], repair)).toEqual(['2']);
    expect((await store.sagaRows(['a'], [])).get('a')?.jobs).toMatchObject([{ state: 'waiting' }]);
    expect(await store.listRefusedEvents()).toEqual([]);
    expect(await repairs.discardRefusedEvent(id, repair)).toBe(false);
    expect([await repairs.hasRecord(), await repairs.list({}, 1), await repairs.itemsOfSagas(['a'])]).toEqual([
      false,
      [],
      [],
    ]);
    await store.startPause(id, 60_000);
    expect(await store.extendPause(id, 60_000)).toEqual(expect.any(Date));
    expect(await store.endPauses(id)).toBe(true);
  } finally {
    await pool.end();
  }
});
