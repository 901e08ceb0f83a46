// What holds of atomic transactions, whatever the databases and the transport.
import { outsideTransaction } from 'quadrille';
import { AtomicError, defineCall } from 'quadrille/atomic';
import { openSystem, pause, resume, statusOf } from 'quadrille/operations';
import { z } from 'zod';
import { freePort } from '#stack';
import { newId } from '../../libs/quadrille/src/model/events/write.js';
import { gate, range, scenario } from '../library/support/rig.js';
import { eventually } from '../support/eventually.js';
import { add, callTo, Change, Changed, courier, linkTo, openDatabase, startService } from './bank.js';

/** The teller begins transactions, and reaches the vault through a link that can break. */
export function bankOf({ initiator, participant, transport }) {
  return async (rig, { teller: tellerOptions = {}, vault: vaultOptions = {} } = {}) => {
    const [here, there] = await Promise.all([openDatabase(rig, initiator), openDatabase(rig, participant)]);
    const startVault = (more) =>
      startService(rig, 'vault', there.url, { transport, serves: true, ...vaultOptions, ...more });
    const vault = await startVault();
    const link = await linkTo(rig, vault.address);
    const startTeller = (more) =>
      startService(rig, 'teller', here.url, {
        ...{ transport, participants: { vault: link.address }, timeout: 30_000 },
        ...tellerOptions,
        ...more,
      });
    const system = openSystem({ databases: { teller: here.url, vault: there.url }, kafka: rig.kafka });
    rig.defer(() => system.close());
    return {
      ...{ here, there, vault, link, system, startTeller, startVault },
      teller: await startTeller(),
      courier: courier(rig, transport, vault.address),
      /** Once all is settled, how much of the account a has moved, which both sides must agree on. */
      async moved() {
        await there.settled();
        await here.settled();
        const [[left], [right]] = [await here.balances(), await there.balances()];
        expect(left + right).toBe(200);
        return right - 100;
      },
    };
  };
}

export async function transfer(tx, by = 10, account = 'a') {
  await add(tx.manager, account, -by);
  tx.emit(Changed, { account, by: -by });
  return tx.call(Change, { account, by });
}

const abortOf = ({ table, now }, id) =>
  `INSERT INTO ${table('decisions')} (id, committed, decided_at) VALUES ('${id}', false, ${now})`;

export function behavesAtomically(setUp) {
  const { initiator, participant } = setUp;
  const bank = bankOf(setUp);

  scenario('commits in both databases, and only then shows its writes and its events', async (rig) => {
    const { teller, here, there, moved } = await bank(rig);
    const balance = await teller.transaction(async (tx) => {
      const result = await transfer(tx);
      expect(await there.prepared()).toMatchObject([{ id: tx.id, initiator: 'teller' }]);
      expect([await there.balances(), await here.outbox(), await there.outbox()]).toEqual([[100, 100], 0, 0]);
      return result;
    });
    expect([balance, await there.balances(), await here.outbox(), await there.outbox()]).toEqual([
      110,
      [110, 100],
      1,
      1,
    ]);
    expect(await moved()).toBe(10);
  });

  scenario(
    'leaves nothing when the work throws, catches the failure of a branch, or does not await one',
    async (rig) => {
      const before = ({ note }) => note && Promise.reject(new Error(note));
      const { teller, here, there, moved } = await bank(rig, { vault: { before } });
      const own = new RangeError('Changed my mind');
      await expect(teller.transaction((tx) => transfer(tx).then(() => Promise.reject(own)))).rejects.toBe(own);
      expect(await there.prepared()).toEqual([]);

      const caught = (tx) =>
        add(tx.manager, 'a', -1).then(() => tx.call(Change, { account: 'a', by: 1, note: 'Closed' }).catch(String));
      const error = await teller.transaction(caught).catch((error) => error);
      expect(error).toBeInstanceOf(AtomicError);
      expect(error).toMatchObject({ outcome: 'aborted', message: 'The call change to vault failed: Closed.' });
      await expect(teller.transaction((tx) => void tx.call(Change, { account: 'a', by: 1 }))).rejects.toThrow(
        'Is an await missing?',
      );
      expect([await moved(), await here.outbox(), await there.outbox()]).toEqual([0, 0, 0]);
    },
  );

  scenario('refuses a second call to one participant at once, and commits nothing', async (rig) => {
    const { teller, moved } = await bank(rig);
    const twice = teller.transaction((tx) => transfer(tx).then(() => transfer(tx).catch(String)));
    await expect(twice).rejects.toThrow(/can call vault once.*Define one call that does both/);
    expect(await moved()).toBe(0);
  });

  scenario('a repeated request does nothing, while its branch runs, is prepared or has committed', async (rig) => {
    const running = gate();
    let runs = 0;
    const { teller, courier, moved } = await bank(rig, { vault: { before: () => (runs++, running.pass()) } });
    const repeat = async (id) =>
      expect(await courier.call({ account: 'b', by: 10 }, id)).toMatchObject({ kind: 'repeated' });
    const id = await teller.transaction(async (tx) => {
      const call = transfer(tx);
      await running.reached;
      await repeat(tx.id);
      running.open();
      await call;
      await repeat(tx.id);
      return tx.id;
    });
    await repeat(id);
    expect([await moved(), runs]).toEqual([10, 1]);
  });

  scenario('a request that arrives after the abort is rolled back', async (rig) => {
    const { teller, courier, there, moved } = await bank(rig);
    let id;
    await expect(teller.transaction((tx) => ((id = tx.id), Promise.reject(new Error('No'))))).rejects.toThrow('No');
    expect(await courier.call({ account: 'a', by: 10 }, id)).toEqual({ kind: 'prepared', output: '110' });
    expect([await moved(), await there.outbox()]).toEqual([0, 0]);
  });

  scenario('a call whose answer is lost aborts in time, and its branch is rolled back', async (rig) => {
    const { startTeller, teller, link, there, moved } = await bank(rig, {
      vault: { before: ({ by }) => by && link.set('deaf') },
    });
    await teller.stop();
    const hasty = await startTeller({ timeout: 4000 });
    await expect(hasty.transaction((tx) => transfer(tx))).rejects.toMatchObject({ outcome: 'aborted' });
    link.set('none');
    expect([await moved(), await there.outbox()]).toEqual([0, 0]);
  });

  scenario('other replicas commit a branch when those that ran the transaction are gone', async (rig) => {
    const { teller, vault, link, there, startTeller, startVault, moved } = await bank(rig);
    await teller.transaction((tx) => transfer(tx).then(() => link.set('cut')));
    await Promise.all([teller.stop(), vault.stop()]);
    expect([await there.balances(), (await there.prepared()).length]).toEqual([[100, 100], 1]);
    await startTeller({ participants: { vault: (await startVault()).address } });
    expect([await moved(), await there.outbox()]).toEqual([10, 1]);
  });

  scenario('recovery leaves a slow transaction alone, and one that it has aborted cannot commit', async (rig) => {
    const { teller, courier, here, there, moved } = await bank(rig);
    await teller.transaction(async (tx) => {
      await transfer(tx);
      // The sweep that ends this later branch has passed over the first.
      await courier.call({ account: 'b', by: 1 });
      await eventually(async () => expect(await there.prepared()).toMatchObject([{ id: tx.id }]));
    });
    const ids = [];
    await teller.transaction(async (tx) => {
      await transfer(tx);
      if (ids.push(tx.id) > 1) return;
      await outsideTransaction(() => here.sql(abortOf(here, tx.id)));
    });
    expect([await moved(), new Set(ids).size]).toEqual([20, 2]);
  });

  scenario('a deadlock across two databases ends with both transactions committed', async (rig) => {
    const { teller, moved } = await bank(rig);
    const [first, second] = [gate(), gate()];
    let attempts = 0;
    const take = (tx) => add(tx.manager, 'a', -10);
    const give = (tx) => tx.call(Change, { account: 'a', by: 10 });
    const crossing = (one, other, own) =>
      teller.transaction(async (tx) => (attempts++, await one(tx), await own.pass(), await other(tx)));
    const both = Promise.all([crossing(take, give, first), crossing(give, take, second)]);
    await Promise.all([first.reached, second.reached]);
    for (const one of [first, second]) one.open();
    await both;
    expect(await moved()).toBe(20);
    expect(attempts).toBeGreaterThan(2);
  });

  scenario('more transactions on one row than the pools have connections all commit', async (rig) => {
    const { teller, moved } = await bank(rig);
    const give = (tx) => tx.call(Change, { account: 'a', by: 1 }).then(() => add(tx.manager, 'a', -1));
    await Promise.all(range(40).map(() => teller.transaction(give)));
    expect(await moved()).toBe(40);
  });

  scenario(
    'a branch in doubt shows with what it blocks, holds up a pause, and holds up no other event',
    async (rig) => {
      const { teller, vault, courier, there, system, startTeller, moved } = await bank(rig, {
        vault: { relay: 'embedded' },
      });
      await teller.stop();
      const [id, later] = [newId(), newId()];
      await courier.call({ account: 'a', by: 10 }, id);
      const blocked = there.sql(`SELECT balance FROM accounts WHERE id = 'a' FOR UPDATE`);
      await courier.call({ account: 'b', by: 5 }, later);
      await courier.send({ kind: 'finish', ids: [later], outcome: 'committed' });
      await eventually(async () => expect(await there.outbox()).toBe(0));
      expect((await rig.published('changes')).map(({ data }) => data)).toEqual([{ account: 'b', by: 5 }]);

      const sentence = new RegExp(
        `vault has 1 branch in doubt \\(${id}\\), waiting \\d+ s for teller .* Locked: rows of accounts, with 1 statement waiting`,
      );
      await eventually(async () => expect(await vault.warnings()).toMatch(sentence));
      const { services, findings } = await statusOf(system);
      expect(services[1].inDoubt).toMatchObject({
        branches: [{ id, initiator: 'teller' }],
        tables: ['accounts'],
        waiting: 1,
      });
      expect(findings.flatMap(({ details }) => details).filter((detail) => sentence.test(detail))).toHaveLength(1);
      await expect(pause(system, { timeout: 200 })).rejects.toThrow('branches in vault are waiting for teller');

      const pausing = pause(system);
      await startTeller();
      await pausing;
      expect([await there.prepared(), await blocked, await moved()]).toEqual([[], [{ balance: 100 }], 0]);
      await eventually(async () => expect(await vault.warnings()).not.toMatch('in doubt'));
    },
  );

  scenario('a pause waits for a commit that is half done, and lets no other through', async (rig) => {
    const { teller, link, here, there, system, startTeller, moved } = await bank(rig);
    await teller.transaction((tx) => transfer(tx).then(() => link.set('cut')));
    await expect(pause(system, { timeout: 200 })).rejects.toThrow('teller has yet to finish 1 atomic transaction');
    link.set('none');
    await pause(system);
    expect([await here.balances(), await there.balances()]).toEqual([
      [90, 100],
      [110, 100],
    ]);

    const tried = Promise.withResolvers();
    const waiting = teller.transaction((tx) => transfer(tx).then(tried.resolve));
    await tried.promise;
    const hasty = await startTeller({ timeout: 2000 });
    await expect(hasty.transaction(() => {})).rejects.toThrow('could not commit in 2000 ms: publishing is paused');
    expect([await here.balances(), await there.balances()]).toEqual([
      [90, 100],
      [110, 100],
    ]);
    await resume(system);
    await waiting;
    expect(await moved()).toBe(20);
  });

  scenario('a branch that someone has rolled back by hand is never taken for committed', async (rig) => {
    const { teller, courier, here } = await bank(rig);
    const id = await teller.transaction(async (tx) => {
      await transfer(tx);
      await courier.send({ kind: 'finish', ids: [tx.id], outcome: 'aborted' });
      return tx.id;
    });
    await eventually(async () =>
      expect(await teller.warnings()).toMatch(`vault has neither prepared nor committed its branch of ${id}`),
    );
    expect(
      await here.sql(`SELECT CAST(id AS char(36)) AS id FROM ${here.table('decisions')} WHERE unconfirmed IS NOT NULL`),
    ).toEqual([{ id }]);
  });

  scenario('a decision is forgotten after a day, unless a participant has yet to confirm it', async (rig) => {
    const { teller, link, here, startTeller } = await bank(rig);
    await teller.transaction((tx) => transfer(tx));
    await here.settled();
    const id = await teller.transaction((tx) => transfer(tx).then(() => (link.set('cut'), tx.id)));
    const decisions = here.table('decisions');
    await here.sql(`UPDATE ${decisions} SET decided_at = decided_at - ${here.days(2)}`);
    await startTeller();
    await eventually(async () =>
      expect(await here.sql(`SELECT CAST(id AS char(36)) AS id FROM ${decisions}`)).toEqual([{ id }]),
    );
  });

  scenario('commits across two databases of one service, and recovers there too', async (rig) => {
    const [here, there] = await Promise.all([openDatabase(rig, initiator), openDatabase(rig, participant)]);
    const url = new URL(there.url);
    const link = await linkTo(rig, url.host);
    url.host = link.address;
    const teller = await startService(rig, 'teller', here.url, { databases: { ledger: url.href }, timeout: 30_000 });
    const move = async (tx) => {
      await add(tx.manager, 'a', -10);
      return Promise.all([4, 6].map((by) => tx.in('ledger', (ledger) => add(ledger, 'a', by))));
    };
    expect(await teller.transaction(move)).toEqual([104, 110]);
    await expect(teller.transaction((tx) => move(tx).then(() => Promise.reject(new Error('No'))))).rejects.toThrow(
      'No',
    );
    const caught = (tx) => move(tx).then(() => tx.in('ledger', () => Promise.reject(new Error('Bad'))).catch(String));
    await expect(teller.transaction(caught)).rejects.toThrow('Bad');
    expect([await here.balances(), await there.balances()]).toEqual([
      [90, 100],
      [110, 100],
    ]);

    // A row with its id holds the decision back, between the two phases.
    const held = gate();
    let holding;
    const committing = teller.transaction(async (tx) => {
      await move(tx);
      holding ??= outsideTransaction(() => here.holding(abortOf(here, tx.id), held));
      await held.reached;
    });
    await eventually(async () => expect(await there.prepared()).toHaveLength(1));
    link.set('cut');
    held.open();
    // Unless the wait for that row was taken for a deadlock, it commits here and cannot tell the ledger.
    const [, { status }] = await Promise.allSettled([holding, committing]);
    link.set('none');
    await there.settled();
    await here.settled();
    const [[left], [right]] = [await here.balances(), await there.balances()];
    expect([left, right]).toEqual(status === 'fulfilled' ? [80, 120] : [90, 110]);
  });

  scenario('refuses a write that would escape, and a rollback that could undo only a part', async (rig) => {
    const ledger = await openDatabase(rig, participant);
    const { teller, here, moved } = await bank(rig, { teller: { databases: { ledger: ledger.url } } });
    const credit = (tx, more = () => {}) => tx.in('ledger', (client) => add(client, 'a', 10).then(() => more(client)));
    const rolledBack = async (client, work) => {
      await client.query('SAVEPOINT nested');
      await work();
      await client.query('ROLLBACK TO nested');
    };
    const refusals = [
      [(tx) => credit(tx, () => add(teller.pools.own, 'a', -10)), 'would commit by itself'],
      [() => add(teller.pools.ledger, 'a', 10).catch(String), 'would commit by itself'],
      [(tx) => rolledBack(tx.manager, () => transfer(tx)), 'cannot undo the tx.call'],
      [(tx) => rolledBack(tx.manager, () => credit(tx)), 'cannot undo the tx.call'],
      [
        (tx) => credit(tx, (client) => rolledBack(client, () => tx.emit(Changed, { account: 'a', by: 1 }))),
        'cannot undo',
      ],
    ];
    for (const [work, message] of refusals) await expect(teller.transaction(work)).rejects.toThrow(message);
    expect([await moved(), await ledger.balances(), await here.outbox()]).toEqual([0, [100, 100], 0]);

    await teller.transaction(async (tx) => {
      await credit(tx, () => credit(tx));
      await rolledBack(tx.manager, () => add(tx.manager, 'a', 1));
      await outsideTransaction(() => add(teller.pools.ledger, 'b', 1));
    });
    expect([await moved(), await ledger.balances()]).toEqual([0, [120, 101]]);
  });

  scenario("prunes its own rows from another database's inbox", async (rig) => {
    const [here, there] = await Promise.all([openDatabase(rig, initiator), openDatabase(rig, participant)]);
    const start = () => startService(rig, 'teller', here.url, { databases: { ledger: there.url }, timeout: 30_000 });
    const [teller, inbox] = [await start(), there.table('inbox')];
    const noting = () => teller.transaction((tx) => tx.in('ledger', () => tx.id));
    await noting();
    await there.sql(`INSERT INTO ${inbox} (id, source, received_at) VALUES ('event', 'another', ${there.now})`);
    await there.sql(`UPDATE ${inbox} SET received_at = received_at - ${there.days(15)}`);
    const id = await noting();
    await start();
    const left = `SELECT CAST(id AS char(36)) AS id FROM ${inbox}`;
    await eventually(async () =>
      expect((await there.sql(left)).map(({ id }) => id.trim()).sort()).toEqual([id, 'event']),
    );
  });

  scenario('carries its context to a branch, and refuses what is wrong with a call by name', async (rig) => {
    const context = { schema: z.object({ tenant: z.string().default('none') }) };
    const seen = [];
    const before = (_, tx) => void seen.push(tx.context);
    const { teller, courier, link, startTeller, moved } = await bank(rig, {
      teller: { context },
      vault: { context, before },
    });
    await teller.transaction((tx) => transfer(tx), { context: { tenant: 'acme' } });
    expect(seen).toEqual([{ tenant: 'acme' }]);

    const calling = (call, input = { account: 'a', by: 1 }, from = teller) =>
      from.transaction((tx) => tx.call(call, input));
    await expect(calling(Change, { account: 'a', by: '1' })).rejects.toThrow(
      'The input of change will not do: it fails its schema: by:',
    );
    await expect(calling(Change, { account: 'a'.repeat(900_000), by: 1 })).rejects.toThrow('maxEventBytes is 900000');
    await expect(calling(defineCall({ ...Change, input: z.any() }), {})).rejects.toThrow(
      'to vault failed: The input of change',
    );
    await expect(calling(defineCall({ ...Change, output: z.string() }))).rejects.toThrow(
      'The output of change will not do',
    );
    await expect(calling(defineCall({ ...Change, name: 'close' }))).rejects.toThrow('it has no @Branch for that call');
    await expect(calling(callTo('safe'))).rejects.toThrow(
      `teller calls safe, which is not in AtomicModule's "participants"`,
    );
    await expect(teller.transaction((tx) => tx.in('ledger', () => {}))).rejects.toThrow(
      `ledger is not in AtomicModule's`,
    );
    await expect(teller.transaction(() => teller.transaction(() => {}))).rejects.toThrow('inside a step or another');
    const unheard = await startTeller({ participants: { vault: `127.0.0.1:${await freePort()}` } });
    await expect(calling(Change, undefined, unheard)).rejects.toThrow(
      /ECONNREFUSED.* Is it running, with AtomicModule .*\?$/s,
    );
    const misled = await startTeller({ participants: { safe: link.address } });
    await expect(calling(callTo('safe'), undefined, misled)).rejects.toThrow(
      'this is vault, so the client for safe has the wrong',
    );
    for (const request of [
      { kind: 'finish', ids: [`'; --`], outcome: 'aborted' },
      { kind: 'list', initiator: `it's` },
      {},
    ]) {
      expect(await courier.send(request)).toEqual({
        kind: 'failed',
        error: expect.stringContaining("none of Quadrille's"),
      });
    }
    expect(await moved()).toBe(10);
  });
}
