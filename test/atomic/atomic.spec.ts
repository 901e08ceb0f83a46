// Atomic transactions between two Postgres databases, over TCP. `mixed.slow.ts` has MySQL and gRPC.
import { Injectable, Scope, UseGuards } from '@nestjs/common';
import { Branch } from 'quadrille/atomic';
import { terminal } from '../library/support/operator.js';
import { gate, scenario } from '../library/support/rig.js';
import { eventually } from '../support/eventually.js';
import { callTo, Change, linkTo, openDatabase, startService } from './bank.js';
import { bankOf, behavesAtomically, transfer } from './behaviours.js';

const setUp = { initiator: 'postgres', participant: 'postgres', transport: 'tcp' };
const bank = bankOf(setUp);

behavesAtomically(setUp);

/** The teller's commit waits in a deferred trigger, and its connection is cut meanwhile. */
async function losingTheCommit(rig, timeout) {
  const opened = await bank(rig);
  const { here, teller, link } = opened;
  await teller.stop();
  await here.sql(`CREATE FUNCTION wait() RETURNS trigger LANGUAGE plpgsql
      AS $$ BEGIN SET LOCAL lock_timeout = 0; PERFORM pg_advisory_xact_lock(1); RETURN NULL; END $$;
    CREATE CONSTRAINT TRIGGER wait AFTER UPDATE ON accounts INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION wait()`);
  const url = new URL(here.url);
  const database = await linkTo(rig, url.host);
  url.host = database.address;
  const unlucky = await startService(rig, 'teller', url.href, {
    ...setUp,
    participants: { vault: link.address },
    timeout,
  });
  const held = gate();
  const holding = here.holding('SELECT pg_advisory_xact_lock(1)', held);
  await held.reached;
  const result = unlucky.transaction((tx) => transfer(tx)).catch((error) => error);
  const waiters = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`;
  await eventually(async () => expect(await here.sql(waiters)).toHaveLength(1));
  database.set('cut');
  held.open();
  await holding;
  return { ...opened, database, result };
}

scenario('a commit whose answer was lost is reported as what it was', async (rig) => {
  const { database, result, moved } = await losingTheCommit(rig, 30_000);
  database.set('none');
  expect([await result, await moved()]).toEqual([110, 10]);
});

scenario('if the database stays away, the outcome is called unknown, and the branch waits for it', async (rig) => {
  const { database, result, here, there, moved } = await losingTheCommit(rig, 4000);
  expect(await result).toMatchObject({ name: 'AtomicError', outcome: 'unknown' });
  const run = await terminal(rig, { services: { teller: { database: here.url }, vault: { database: there.url } } });
  expect(await run('status')).toEqual({
    code: 1,
    text: expect.stringContaining('The database of vault has branches in doubt.'),
  });
  database.set('none');
  expect(await moved()).toBe(10);
});

scenario('a commit that a deferred constraint refuses is an abort', async (rig) => {
  const { teller, here, moved } = await bank(rig);
  await here.sql('CREATE TABLE once (n int UNIQUE INITIALLY DEFERRED)');
  const doubled = teller.transaction((tx) =>
    transfer(tx).then(() => tx.manager.query('INSERT INTO once VALUES (1), (1)')),
  );
  await expect(doubled).rejects.toMatchObject({ outcome: 'aborted', cause: { code: '23505' } });
  expect(await moved()).toBe(0);
});

scenario('a branch that commits by itself, or never returns, fails and keeps nothing', async (rig) => {
  const before = async ({ by }, tx) => {
    await tx.manager.query('UPDATE accounts SET balance = 0');
    await (by === 1 ? tx.manager.query('COMMIT').catch(String) : new Promise(() => {}));
  };
  const { teller, there, moved } = await bank(rig, { teller: { timeout: 3000 }, vault: { before } });
  for (const by of [1, 2])
    await expect(teller.transaction((tx) => transfer(tx, by))).rejects.toMatchObject({ outcome: 'aborted' });
  expect(await there.sql('SELECT balance FROM accounts FOR UPDATE')).toEqual([{ balance: 100 }, { balance: 100 }]);
  expect(await moved()).toBe(0);
});

scenario('works where the application has other defaults, which put each statement in a transaction', async (rig) => {
  const { teller, vault, here, there, startTeller, startVault, moved } = await bank(rig);
  await Promise.all([teller.stop(), vault.stop()]);
  for (const { url, sql } of [here, there]) {
    const alter = `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET`;
    await sql(`${alter} default_transaction_isolation = serializable; ${alter} synchronous_commit = off`);
  }
  const again = await startTeller({ participants: { vault: (await startVault()).address } });
  await again.transaction((tx) => transfer(tx));
  expect(await moved()).toBe(10);
});

scenario('a service does not start with a branch that could not work as written', async (rig) => {
  const { url } = await openDatabase(rig, 'postgres');
  const starting = (call, ...decorators) => {
    class Other {
      @Branch(call)
      change() {}
    }
    for (const decorate of decorators) decorate(Other);
    return startService(rig, 'vault', url, { ...setUp, serves: true, providers: [Other] });
  };
  const call = { ...Change, name: 'other' };
  await expect(starting(Change)).rejects.toThrow('two branches for change: Accounts.change and Other.change');
  await expect(starting({ ...callTo('safe'), name: 'other' })).rejects.toThrow('a call to safe and not to vault');
  await expect(starting(call, UseGuards({ canActivate: () => false }))).rejects.toThrow('would not run');
  await expect(starting(call, Injectable({ scope: Scope.REQUEST }))).rejects.toThrow('the default scope');
  expect(() => starting(undefined)).toThrow('look for an import cycle');
});
