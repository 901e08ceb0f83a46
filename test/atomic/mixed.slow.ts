// Atomic transactions between Postgres and MySQL, over gRPC and TCP, and through every ORM.
import { randomUUID } from 'node:crypto';
import { DataSource } from 'typeorm';
import { startPostgres, Supervisor } from '#stack';
import { MYSQL_ORMS } from '../library/support/mysql-orms.js';
import { Note, ORMS } from '../library/support/orms.js';
import { scenario } from '../library/support/rig.js';
import { eventually } from '../support/eventually.js';
import { Change, courier, openDatabase, startService } from './bank.js';
import { bankOf, behavesAtomically } from './behaviours.js';

describe.each([
  { initiator: 'postgres', participant: 'mysql', transport: 'grpc' },
  { initiator: 'mysql', participant: 'postgres', transport: 'tcp' },
])('from $initiator to $participant, over $transport', (setUp) => behavesAtomically(setUp));

const input = { account: 'a', by: 1 };

describe.each([...Object.entries(ORMS), ...Object.entries(MYSQL_ORMS)])('%s', (_, orm) => {
  const { dialect = 'postgres' } = orm;
  scenario(`on ${dialect}, what the ORM writes in either role commits or aborts with the whole`, async (rig) => {
    const [here, there] = await Promise.all([openDatabase(rig, dialect), openDatabase(rig, dialect)]);
    const key = dialect === 'mysql' ? '`key`' : 'key';
    for (const { sql } of [here, there])
      await sql(`CREATE TABLE notes (seq serial PRIMARY KEY, ${key} text, what text)`);
    const before = ({ note }, tx) => orm.insert(tx.manager, { key: 'k', what: note });
    const vault = await startService(rig, 'vault', there.url, { serves: true, orm, before });
    const teller = await startService(rig, 'teller', here.url, {
      participants: { vault: vault.address },
      orm,
      timeout: 30_000,
    });
    const noting = (what) =>
      teller.transaction(async (tx) => {
        await orm.insert(tx.manager, { key: 'k', what });
        await tx.call(Change, { ...input, note: what });
        if (what === 'dropped') throw new Error('No');
      });
    await expect(noting('dropped')).rejects.toThrow('No');
    await noting('kept');
    await there.settled();
    for (const { sql } of [here, there]) expect(await sql('SELECT what FROM notes')).toEqual([{ what: 'kept' }]);
  });
});

scenario("an ORM's hooks wait for the outcome of a branch, even if another replica is told it", async (rig) => {
  const { url } = await openDatabase(rig, 'postgres');
  const heard = [];
  const open = async () => {
    const source = await new DataSource({ type: 'postgres', url, entities: [Note] }).initialize();
    source.subscribers.push({
      afterTransactionCommit: () => void heard.push('commit'),
      afterTransactionRollback: () => void heard.push('rollback'),
    });
    return source;
  };
  const preparing = await startService(rig, 'vault', url, { serves: true, orm: { ...ORMS.TypeORM, open } });
  const finishing = await startService(rig, 'vault', url, { serves: true });
  for (const [outcome, hook] of [
    ['committed', 'commit'],
    ['aborted', 'rollback'],
  ]) {
    const id = randomUUID();
    await courier(rig, 'tcp', preparing.address).call(input, id);
    expect(heard).toEqual([]);
    await courier(rig, 'tcp', finishing.address).send({ kind: 'finish', ids: [id], outcome });
    await eventually(() => expect(heard.splice(0)).toEqual([hook]));
  }
});

scenario(
  'a Postgres with prepared transactions off is refused at start-up, unless it only begins them',
  async (rig) => {
    const supervisor = await Supervisor.open();
    rig.defer(() => supervisor.close());
    const { url } = await startPostgres(supervisor, { settings: { max_prepared_transactions: 0 } });
    const { here, vault } = await bankOf({ initiator: 'postgres', participant: 'mysql', transport: 'tcp' })(rig);
    const refusal =
      'cannot take part in atomic transactions: this Postgres has prepared transactions turned off. Set max_prepared';
    await expect(startService(rig, 'vault', url, { serves: true })).rejects.toThrow(`vault ${refusal}`);
    await expect(startService(rig, 'teller', here.url, { databases: { ledger: url } })).rejects.toThrow(
      `ledger ${refusal}`,
    );
    const options = { participants: { vault: vault.address }, schema: 'own', timeout: 30_000 };
    const initiator = await startService(rig, 'clerk', url, options);
    expect(await initiator.transaction((tx) => tx.call(Change, input))).toBe(101);
  },
);

scenario('a MySQL user who could not find its branches again is refused at start-up', async (rig) => {
  const there = await openDatabase(rig, 'mysql');
  const url = Object.assign(new URL(there.url), { username: `u${randomUUID().slice(0, 8)}`, password: randomUUID() });
  url.searchParams.set('ssl', JSON.stringify({ rejectUnauthorized: false }));
  await there.sql(`CREATE USER ${url.username} IDENTIFIED BY '${url.password}'`);
  rig.defer(() => there.sql(`DROP USER ${url.username}`));
  await there.sql(`GRANT ALL ON ${url.pathname.slice(1)}.* TO ${url.username}`);
  await expect(startService(rig, 'vault', url.href, { serves: true })).rejects.toThrow('Grant it XA_RECOVER_ADMIN');

  await there.sql(`GRANT XA_RECOVER_ADMIN ON *.* TO ${url.username}`);
  const vault = await startService(rig, 'vault', url.href, { serves: true });
  await courier(rig, 'tcp', vault.address).call(input);
  await eventually(async () => expect(await vault.warnings()).toMatch(/1 branch in doubt.*may not see what is locked/));
});
