import { transactionControlOf } from './transaction-control.js';

it.each([
  ['BEGIN', { kind: 'begin' }],
  [' start transaction\n isolation level Repeatable Read, read only;', { kind: 'begin', isolation: 'repeatable read' }],
  ['SET TRANSACTION ISOLATION LEVEL SERIALIZABLE', { kind: 'set isolation', isolation: 'serializable' }],
  ["commit /* traceparent='00-1' */", { kind: 'commit' }],
  ['-- done\nEND WORK ;', { kind: 'commit' }],
  ['abort', { kind: 'rollback' }],
  ['SAVEPOINT Mine', { kind: 'savepoint', name: 'mine' }],
  ['release "Mine-1"', { kind: 'release', name: 'Mine-1' }],
  ['release savepoint', { kind: 'release', name: 'savepoint' }],
  ['ROLLBACK TRANSACTION TO SAVEPOINT sp1;', { kind: 'rollback to', name: 'sp1' }],
])('reads %j', (text, control) => {
  expect(transactionControlOf(text)).toEqual(control);
});

it.each([
  "SELECT 'COMMIT'",
  'BEGIN; INSERT INTO notes DEFAULT VALUES',
  'ROLLBACK AND CHAIN',
  "COMMIT PREPARED 'one'",
  "SET LOCAL app.tenant = 'begin'",
  '/* BEGIN */ SELECT 1',
])('takes %j for an ordinary statement', (text) => {
  expect(transactionControlOf(text)).toBeUndefined();
});
