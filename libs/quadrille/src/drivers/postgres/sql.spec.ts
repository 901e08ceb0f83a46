import pg from 'pg';
import { dyingPostgres } from '../../../../../test/support/dying-postgres.js';
import { pg as adapter } from '../orm/pg.js';
import { openAdminPool } from './admin/pool.js';
import { postgresApplication } from './application.js';
import { sqlOnPool } from './sql.js';

describe('a Postgres that greets a connection and ends it in one packet', () => {
  async function expectToOutlive(pool: pg.Pool) {
    const client = await pool.connect();
    await expect(client.query('SELECT')).rejects.toThrow('not queryable');
    client.release(true);
    await pool.end();
  }

  test("fails the library's statement, and not the process", async () => {
    const pool = new pg.Pool(await dyingPostgres());
    await expect(sqlOnPool(pool, 60_000)('SELECT')).rejects.toThrow('not queryable');
    await pool.end();
  });

  test('does not end a service that has yet to run a step', async () => {
    const pool = new pg.Pool(await dyingPostgres());
    postgresApplication(adapter(pg.Pool), pool, [pool]);
    await expectToOutlive(pool);
  });

  test('does not end a tool', async () => {
    await expectToOutlive(openAdminPool('order', await dyingPostgres()));
  });
});
