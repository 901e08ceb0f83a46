import { hash } from 'node:crypto';
import { lockSaga } from './lock.js';

// Replicas of different releases exclude each other only if they agree on this.
it.each(['a', 'b', 'c', 'd', 'é 1'])('locks the saga %s by the number that the first release used', async (sagaId) => {
  let sent = '';
  const sql: any = async (text: string) => ((sent = text), [{}, { now: '0' }]);
  await lockSaga(sql, sagaId, { statement: 0, lockWait: 0, idleTimeout: 0 });
  expect(sent).toContain(`pg_advisory_xact_lock(${hash('sha256', sagaId, 'buffer').readBigInt64BE() >> 1n})`);
});
