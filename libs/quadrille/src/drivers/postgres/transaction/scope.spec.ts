import { SCOPE } from '../../lending/statements.js';
import { scopeOf } from './scope.js';

test.each<[keyof typeof SCOPE, string]>([
  ['none', 'UPDATE stock\n  SET n = n - 1 WHERE id = $1'],
  ['none', 'INSERT INTO settings VALUES ($1) ON CONFLICT (id) DO UPDATE SET temperature = 1'],
  ['none', `SELECT current_setting('app.tenant'), pg_advisory_xact_lock(1) OFFSET 1`],
  ['transaction', `select set_config('app.tenant', lower($1), TRUE)`],
  ['transaction', `/* tenant */ SET LOCAL app.tenant = 'a'`],
  ['transaction', 'SET CONSTRAINTS ALL DEFERRED'],
  ['transaction', 'CREATE TEMP TABLE staged () ON COMMIT DROP'],
  ['session', `SELECT set_config('a.b', $1, true), pg_catalog.set_config('a.c', $2, false)`],
  ['session', 'SELECT set_config($1, $2, $3)'],
  ['session', `SELECT '--'; SET ROLE reader`],
  ['session', `DO $$ BEGIN EXECUTE 'SET search_path = a'; END $$`],
  ['session', 'SELECT 1 INTO TEMPORARY staged'],
  ['session', 'SELECT pg_try_advisory_lock(1)'],
])('finds the scope %s in %s', (scope, text) => {
  expect(scopeOf(text)).toBe(SCOPE[scope]);
});
