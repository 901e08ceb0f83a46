import { dyingPostgres } from '../../../../test/support/dying-postgres.js';
import { requestPool } from './request-pool.js';

test('outlives a Postgres that greets a connection and ends it in one packet', async () => {
  const pool = new (requestPool(1000))(await dyingPostgres());
  const client = await pool.connect();
  await expect(client.query('SELECT')).rejects.toThrow('not queryable');
  client.release(true);
  await pool.end();
});
