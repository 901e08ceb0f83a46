import fc from 'fast-check';
import pg from 'pg';
import { postgresUrl } from '../../../../../test/support/servers.js';
import { sqlOnPool } from './sql.js';

const pool = new pg.Pool({ connectionString: postgresUrl(), options: '-c TimeZone=Asia/Kathmandu' });
const sql = sqlOnPool(pool, 60_000);
afterAll(() => pool.end());

test('sends a list of texts and reads it back unchanged', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'"\\{}, \n\t\u0001né😀', 'NULL', 'null') });
  const property = fc.asyncProperty(fc.array(fc.option(text)), async (texts) => {
    expect(await sql('SELECT $1::text[] AS texts', [texts])).toEqual([{ texts }]);
  });
  await fc.assert(property, { seed: 14, numRuns: 200 });
});

test('reads the types that the library uses as pg does', async () => {
  const text = `SELECT true AS a, '\\x00ff'::bytea AS b, 1::int2 AS c, -2 AS d, '{"a":1}'::json AS e, 0.5::float8 AS f,
    '{1,2}'::int[] AS g, '{9007199254740993}'::int8[] AS h, '2030-01-02 03:04:05.678901Z'::timestamptz AS i, 1::int8 AS j`;
  expect(await sql(text)).toEqual((await pool.query(text)).rows);
});
