// Services that each keep accounts, on real databases and a real transport, as a stranger would write them.
import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, ClientsModule, Transport } from '@nestjs/microservices';
import { ExpressAdapter } from '@nestjs/platform-express';
import { createPool } from 'mysql2/promise';
import postgres from 'pg';
import { Action, defineEvent, QuadrilleHealth, QuadrilleModule, QuadrilleTransport } from 'quadrille';
import { Atomic, AtomicModule, Branch, defineCall, grpcOptions } from 'quadrille/atomic';
import { mysql2 } from 'quadrille/mysql';
import { openSystem } from 'quadrille/operations';
import { pg } from 'quadrille/pg';
import { firstValueFrom } from 'rxjs';
import { z } from 'zod';
import { freePort } from '#stack';
import { newId } from '../../libs/quadrille/src/model/events/write.js';
import { eventually } from '../support/eventually.js';
import { createMysqlDatabase } from '../support/mysql.js';
import { startProxy } from '../support/proxy.js';
import { createDatabase } from '../support/servers.js';

const change = z.object({ account: z.string(), by: z.int(), note: z.string().optional() });
export const Changed = defineEvent({
  type: 'changed',
  topic: 'changes',
  schema: change,
  key: ({ account }) => account,
});
export const callTo = (service) => defineCall({ service, name: 'change', input: change, output: z.int() });
export const Change = callTo('vault');

export const rowsOf = async (client, sql) => {
  const result = await client.query(sql);
  return result.rows ?? result[0];
};

/** Resolves to the new balance. */
export async function add(client, account, by) {
  await client.query(`UPDATE accounts SET balance = balance + ${by} WHERE id = '${account}'`);
  return (await rowsOf(client, `SELECT balance FROM accounts WHERE id = '${account}'`))[0].balance;
}

function poolFor(url) {
  return url.startsWith('mysql') ? createPool(url) : new postgres.Pool({ connectionString: url }).on('error', () => {});
}

/** With the accounts a and b, of 100 each. */
export async function openDatabase(rig, dialect) {
  const isMysql = dialect === 'mysql';
  const url = await (isMysql ? createMysqlDatabase() : createDatabase());
  const pool = poolFor(url);
  const sql = (text) => rowsOf(pool, text);
  await sql('CREATE TABLE accounts (id varchar(20) PRIMARY KEY, balance int NOT NULL)');
  await sql(`INSERT INTO accounts VALUES ('a', 100), ('b', 100)`);
  const system = openSystem({ databases: { any: url }, kafka: rig.kafka });
  const prepared = () => system.stores.get('any').preparedBranches();
  rig.defer(async () => {
    // A branch that a test has left would keep its database from being dropped.
    for (const { id } of await prepared()) {
      const all = await sql(
        isMysql ? 'XA RECOVER' : 'SELECT gid FROM pg_prepared_xacts WHERE database = current_database()',
      );
      const { gid, data, gtrid_length: at } = all.find((row) => String(row.gid ?? row.data).includes(id));
      await sql(gid ? `ROLLBACK PREPARED '${gid}'` : `XA ROLLBACK '${data.slice(0, at)}', '${data.slice(at)}'`);
    }
    await Promise.all([pool.end(), system.close()]);
  });
  const table = (name) => `quadrille${isMysql ? '_' : '.'}${name}`;
  return {
    ...{ url, sql, prepared, table },
    now: isMysql ? 'UNIX_TIMESTAMP() * 1000' : 'now()',
    days: (count) => (isMysql ? count * 86_400_000 : `interval '${count} days'`),
    /** Keeps what a statement locks until the gate opens, and then rolls it back. */
    async holding(statement, gate) {
      const client = await (isMysql ? pool.getConnection() : pool.connect());
      for (const one of ['BEGIN', statement]) await client.query(one);
      await gate.pass();
      await client.query('ROLLBACK').finally(() => client.release());
    },
    balances: async () => (await sql('SELECT balance FROM accounts ORDER BY id')).map(({ balance }) => balance),
    outbox: async () => (await sql(`SELECT 1 FROM ${table('outbox')}`)).length,
    /** Waits until nothing is prepared, and no commit is unconfirmed. */
    settled: () =>
      eventually(async () => {
        expect(await prepared()).toEqual([]);
        expect(await system.stores.get('any').unfinishedCommits()).toBe(0);
      }),
  };
}

function transportTo(transport, address) {
  const [host, port] = address.split(':');
  return transport === 'grpc'
    ? { transport: Transport.GRPC, options: grpcOptions(address) }
    : { transport: Transport.TCP, options: { host, port: Number(port) } };
}

const adapterFor = (url, token) => (url.startsWith('mysql') ? mysql2(token) : pg(token));

/**
 * Starts a replica. With `serves`, it has the branch `change`, and `before` runs first in that. `participants` are
 * addresses, and `databases` URLs. `orm` takes the place of a plain pool. No relay runs, so the outbox shows what has committed.
 */
export async function startService(rig, service, url, options = {}) {
  const {
    transport,
    serves,
    before,
    participants = {},
    databases = {},
    timeout,
    orm,
    providers = [],
    ...settings
  } = options;
  const own = orm ?? { adapter: adapterFor(url, 'own'), open: poolFor, close: (pool) => pool.end() };
  const main = await own.open(url);
  const pools = Object.entries(databases).map(([provide, other]) => ({ provide, useValue: poolFor(other) }));
  const closePools = () => Promise.all([own.close(main), ...pools.map(({ useValue }) => useValue.end())]);
  const values = [{ provide: own.adapter.token, useValue: main }, ...pools];

  @Injectable()
  class Accounts {
    @Action({ emits: [Changed] })
    async change(input, tx) {
      await before?.(input, tx);
      if (orm) return 0;
      tx.emit(Changed, input);
      return add(tx.manager, input.account, input.by);
    }
  }
  if (serves) Branch(callTo(service))(Accounts.prototype, 'change', {});

  const clients = Object.entries(participants).map(([name, address]) => ({ name, ...transportTo(transport, address) }));
  @Module({
    imports: [
      { module: class Pools {}, global: true, providers: values, exports: values },
      QuadrilleModule.forRoot({ service, database: own.adapter, kafka: rig.kafka, relay: 'worker', ...settings }),
      AtomicModule.forRoot({
        imports: [ClientsModule.register(clients)],
        participants: Object.fromEntries(clients.map(({ name }) => [name, name])),
        databases: Object.fromEntries(
          Object.entries(databases).map(([name, other]) => [name, adapterFor(other, name)]),
        ),
        timeout,
      }),
    ],
    providers: [Accounts, ...providers],
  })
  class Service {}

  const logger = process.env.TEST_LOG ? console : false;
  const app = await NestFactory.create(Service, new ExpressAdapter(), { logger, abortOnError: false }).catch(
    async (error) => {
      await closePools();
      throw error;
    },
  );
  let stopped;
  const stop = () => (stopped ??= app.close().then(closePools));
  rig.defer(stop);
  const address = `127.0.0.1:${await freePort()}`;
  app.connectMicroservice({ strategy: app.get(QuadrilleTransport) });
  if (serves) app.connectMicroservice(transportTo(transport, address));
  await app.init();
  await app.startAllMicroservices();
  const atomic = app.get(Atomic);
  return {
    ...{ address, stop },
    pools: Object.fromEntries(values.map(({ provide, useValue }) => [provide, useValue])),
    transaction: (work, more) => atomic.transaction(work, more),
    warnings: async () => (await app.get(QuadrilleHealth).check()).warnings.join('\n'),
  };
}

export async function linkTo(rig, address) {
  const link = await startProxy(address);
  rig.defer(link.close);
  return link;
}

/** Sends the vault requests in the teller's name, as a network might deliver them: late, twice, or with no teller left. */
export function courier(rig, transport, address) {
  const client = ClientProxyFactory.create(transportTo(transport, address));
  rig.defer(() => client.close());
  async function send(request) {
    const message = { json: JSON.stringify({ initiator: 'teller', to: 'vault', ...request }) };
    const reply =
      transport === 'grpc' ? client.getService('Atomic').Send(message) : client.send('quadrille.atomic', message);
    return JSON.parse((await firstValueFrom(reply)).json);
  }
  const call = (input, id = newId()) =>
    send({ kind: 'call', id, name: 'change', input: JSON.stringify(input), timeout: 30_000 });
  return { send, call };
}
