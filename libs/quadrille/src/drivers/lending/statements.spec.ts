import { excerptOf, isWrite } from './statements.js';

test('tells a write from a read that only speaks of one', () => {
  expect(isWrite('WITH gone AS (DELETE FROM notes RETURNING 1) SELECT * FROM gone')).toBe(true);
  expect(isWrite(`SELECT 'DELETE FROM notes' FROM notes FOR UPDATE -- INSERT INTO notes`)).toBe(false);
});

test("keeps a statement's literals out of the log", () => {
  expect(excerptOf(`UPDATE users\n SET password = 'it''s secret', id = $1, key = $$secret$$`)).toBe(
    'UPDATE users SET password = ……, id = $1, key = …',
  );
});
