// What is MySQL's own. The tests that both databases share are in the other mysql-*.slow.ts.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import type { PoolConnection } from 'mysql2';
import { outsideTransaction } from 'quadrille';
import { mysqlApplication } from '../../libs/quadrille/src/drivers/mysql/application.js';
import { migrationSql } from '../../libs/quadrille/src/drivers/mysql/migrate.js';
import { Link } from '../../bench/src/chaos/link.js';
import { onMysql } from '../support/dialect.js';
import { eventually } from '../support/eventually.js';
import { createMysqlDatabase, mysqlQuery, mysqlUrl } from '../support/mysql.js';
import { createDatabase, uniqueName } from '../support/servers.js';
import { prismaOn } from './support/mysql-orms.js';

onMysql();
const { amongGoodOnes } = await import('./support/crowd.js');
const { terminal } = await import('./support/operator.js');
const { action, Echoed, Moved, note, step, Timer } = await import('./support/program.js');
const { cloudEvent, gate, range, scenario } = await import('./support/rig.js');

const ignore = () => undefined;
const emitting = [action({ emits: [Moved] })];
const connectionOf = (tx: any): Promise<PoolConnection> => tx.manager.queryRunner.connect();
const onEachConnection = (sql: string) => (dataSource: any) => {
  const { pool } = dataSource.driver;
  for (const connection of pool._allConnections.toArray()) connection.query(sql);
  pool.on('connection', (connection: PoolConnection) => connection.query(sql));
};

describe('bytes', () => {
  const text = `it's "\\" \\n \n \t ? :name \${x} quadrille.now() $& é e\u0301 😀 \u2028 \ufeff \u0001\u0002 ; --`;
  const ways: Record<string, object> = {
    'by default': {},
    'on connections in latin1, with no backslash escapes and no strictness': {
      orm: { charset: 'latin1_swedish_ci' },
      prepare: onEachConnection(`SET SESSION sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES', sql_select_limit = 1`),
    },
    'on connections with a format of their own and several statements': {
      orm: { multipleStatements: true, extra: { queryFormat: (sql: string) => sql.replaceAll(':name', 'spoiled') } },
    },
  };
  for (const [way, program] of Object.entries(ways)) {
    scenario(`of keys and payloads come back as they were, ${way}`, async (rig) => {
      const failing = step({ on: Moved, retry: { attempts: 1 } }, () => Promise.reject(new Error(text)));
      const { emit } = await rig.start({ handlers: [action({ emits: [Echoed] }), failing], ...program });
      const events = [
        { text, n: 1.5e300, key: text },
        { text: 'is :name', key: 'plain', n: 1 },
      ];
      for (const data of events) await emit(Echoed, data);
      await rig.until('quadrille.outbox', 0);
      const published = await rig.published('out');
      expect(published.map(({ key, data }) => [key, data]).sort()).toEqual(
        events.map((data) => [data.key, data]).sort(),
      );

      const values = ['{"n":1,  "key":"a", "big":12345678901234567890.10}', Buffer.from([0xff, 0, 0x27, 0x5c, 0xc3])];
      await rig.publish(
        values.map((value, at) => ({ ...cloudEvent(Moved, { key: 'a' }), key: at ? 'b' : 'a', value, partition: 0 })),
      );
      await rig.consumed('left');
      const dead = (await rig.deadLetters()).sort((a, b) => a.saga_id.localeCompare(b.saga_id));
      expect(dead.map(({ value }) => Buffer.from(value).toString('hex'))).toEqual(
        values.map((value) => Buffer.from(value).toString('hex')),
      );
      expect(dead[0].error).toBe(text);
    });
  }
});

describe("an emit in the application's own transaction", () => {
  scenario('waits for no relay, even while that waits for Kafka, and no relay waits for it', async (rig) => {
    const link = await rig.flakyKafka();
    const prepare = onEachConnection('SET SESSION innodb_lock_wait_timeout = 1');
    const { emit, dataSource, outbox } = await rig.start({ handlers: emitting, kafka: link.kafka, prepare });
    await emit(Moved, { key: 'a', n: 0 });
    await rig.until('quadrille.outbox', 0);
    const open = gate();
    const late = dataSource.transaction((manager) => outbox.emit(manager, Moved, { key: 'late' }).then(open.pass));
    await open.reached;

    link.set('stall');
    await emit(Moved, { key: 'a', n: 1 });
    await eventually(() => expect(link.dropped()).toBeGreaterThan(0));
    for (const n of range(20)) await emit(Moved, { key: 'a', n: n + 2 });
    link.set('none');
    await rig.until('quadrille.outbox', 0);
    open.open();
    await late;
    await rig.until('quadrille.outbox', 0);
    const published = await rig.published('left');
    expect([...new Set(published.filter(({ key }) => key === 'a').map(({ data }) => data.n))]).toEqual(range(22));
    expect(published.filter(({ key }) => key === 'late')).toHaveLength(1);
  });

  scenario('is refused after a deadlock that the application has caught', async (rig) => {
    await rig.sql('CREATE TABLE pair (id int PRIMARY KEY, n int); INSERT INTO pair VALUES (0, 0), (1, 0)');
    const { dataSource, outbox } = await rig.start({ handlers: emitting, relay: 'worker' });
    const gates = [gate(), gate()];
    const crossing = range(2).map((id) =>
      dataSource.transaction(async (manager) => {
        await manager.query('UPDATE pair SET n = n + 1 WHERE id = ?', [id]);
        await gates[id]!.pass();
        await manager.query('UPDATE pair SET n = n + 1 WHERE id = ?', [1 - id]).catch(ignore);
        await outbox.emit(manager, Moved, { key: String(id) });
      }),
    );
    await Promise.all(gates.map(({ reached }) => reached));
    for (const { open } of gates) open();
    const failures = (await Promise.allSettled(crossing)).filter((result) => result.status === 'rejected');
    expect(failures.map(({ reason }) => reason.message)).toEqual([expect.stringContaining('outside a transaction')]);
    expect(await rig.count('quadrille.outbox')).toBe(1);
  });

  scenario('is undone by a rollback that is sent while it is under way', async (rig) => {
    const { dataSource, outbox } = await rig.start({ handlers: emitting, relay: 'worker' });
    for (const turns of range(8)) {
      let emitted: Promise<unknown>;
      const failing = dataSource.transaction(async (manager) => {
        emitted = outbox.emit(manager, Moved, { key: 'a' }).catch(ignore);
        for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
        throw new Error('undo it');
      });
      await expect(failing).rejects.toThrow('undo it');
      await emitted!;
    }
    expect(await rig.count('quadrille.outbox')).toBe(0);
  });

  scenario('leaves LAST_INSERT_ID() as it was', async (rig) => {
    await rig.sql('ALTER TABLE notes AUTO_INCREMENT = 700');
    const { dataSource, outbox } = await rig.start({ handlers: emitting });
    const [{ id }] = await dataSource.transaction(async (manager) => {
      await manager.query('INSERT INTO notes (n) VALUES (1)');
      await Promise.all(range(3).map((n) => outbox.emit(manager, Moved, { key: 'a', n })));
      return manager.query('SELECT LAST_INSERT_ID() AS id');
    });
    expect(id).toBe('700');
  });
});

describe('a handler', () => {
  const refused: Record<string, [(tx: any) => Promise<unknown>, string]> = {
    DDL: [
      (tx) => tx.manager.query('ALTER TABLE notes ADD secret text DEFAULT ("hunter2")'),
      'cannot send ALTER TABLE notes ADD secret text DEFAULT (…), before which MySQL would commit',
    ],
    'DDL in a procedure': [(tx) => tx.manager.query('CALL clear()'), 'cannot send CALL clear()'],
    'LOCK TABLES': [(tx) => tx.manager.query('LOCK TABLES notes WRITE'), 'before which MySQL would commit'],
    'BEGIN without a callback': [
      async (tx) => once((await connectionOf(tx)).query('BEGIN'), 'end'),
      'ends this transaction itself',
    ],
    'RELEASE_ALL_LOCKS()': [(tx) => tx.manager.query('DO RELEASE_ALL_LOCKS()'), "holds the saga's lock"],
    'a reset of its connection': [
      async (tx) => ((await connectionOf(tx)).promise() as any).reset(),
      'cannot use reset()',
    ],
  };
  for (const [what, [send, message]] of Object.entries(refused)) {
    scenario(`commits nothing when it tries ${what}, even if it catches the error`, async (rig) => {
      await rig.sql('CREATE PROCEDURE clear() TRUNCATE notes');
      const { notes, error } = await amongGoodOnes(rig, async (data, tx) => {
        await send(tx).catch(ignore);
        await note(data, tx, 'afterwards').catch(ignore);
      });
      expect([notes, error]).toEqual([[], expect.stringContaining(message)]);
    });
  }

  scenario('may catch a duplicate, and use streams, callbacks and prepared statements', async (rig) => {
    await rig.sql('CREATE TABLE once (id int PRIMARY KEY); INSERT INTO once VALUES (1), (2)');
    const { notes, error } = await amongGoodOnes(rig, async (data, tx) => {
      const connection = await connectionOf(tx);
      await tx.manager.query('INSERT INTO once VALUES (1)').catch(({ code }) => note(data, tx, code));
      const streamed = await (await tx.manager.queryRunner!.stream('SELECT id FROM once')).toArray();
      const called = await new Promise<any>((resolve) =>
        connection.query('SELECT ? AS n', [3], (_, rows) => resolve(rows)),
      );
      const [prepared]: any[] = await (await connection.promise().prepare('SELECT ? AS n')).execute(['4']);
      await note(data, tx, `${streamed.map(({ id }) => id)},${called[0].n},${prepared[0].n}`);
    });
    expect([notes, error]).toEqual([['note 0', 'ER_DUP_ENTRY 0', '1,2,3,4 0'], undefined]);
  });

  scenario('that never reads its stream to the end holds nobody up', async (rig) => {
    const many = 'SELECT REPEAT("x", 1000) FROM information_schema.columns AS a, information_schema.collations AS b';
    const { notes, error } = await amongGoodOnes(
      rig,
      (_, tx) => tx.manager.queryRunner!.stream(many).then((rows) => rows.on('error', ignore)),
      { steps: { timeout: 2000 } },
    );
    expect([notes, error]).toEqual([[], expect.stringMatching(/never ended|did not finish/)]);
  });

  for (const statement of [
    'USE information_schema',
    'CREATE TEMPORARY TABLE notes (what text)',
    'SET NAMES utf8mb3, timestamp = 1',
  ]) {
    scenario(`leaves nothing to others, or to the library, of ${statement}`, async (rig) => {
      const { notes, error, service } = await amongGoodOnes(rig, (_, tx) => tx.manager.query(statement));
      expect([notes, error]).toEqual([['note 0'], undefined]);
      const probe = 'SELECT COUNT(*) AS n, MAX(UNIX_TIMESTAMP()) > 1 AS isNow, SLEEP(0.05) AS slept FROM notes';
      const seen = await Promise.all(range(10).map(() => service.dataSource.query(probe)));
      expect(new Set(seen.map(([{ n, isNow }]) => `${n} ${isNow}`))).toEqual(new Set(['21 1']));
    });
  }

  scenario("that stops its session's clock does not move its deadline", async (rig) => {
    const { outbox } = await rig.start({ handlers: [action({ schedules: [Timer] }), step({ on: Timer }, note)] });
    await outbox.transaction('a', async (tx) => {
      await tx.manager.query('SET timestamp = 1');
      tx.schedule(Timer, { key: 'a', n: 0 }, { after: 3_600_000 });
    });
    expect(await rig.count('quadrille_jobs WHERE due_at > (UNIX_TIMESTAMP() + 3000) * 1000')).toBe(1);
  });

  scenario("runs at READ COMMITTED, and its connection then has the application's settings again", async (rig) => {
    const read =
      'SELECT @@wait_timeout, @@innodb_lock_wait_timeout, @@max_execution_time, @@transaction_isolation, @@xa_detach_on_prepare';
    const prepare = onEachConnection('SET SESSION wait_timeout = 777, innodb_lock_wait_timeout = 7');
    const { outbox, dataSource } = await rig.start({ handlers: emitting, orm: { poolSize: 1 }, prepare });
    const before = await dataSource.query(read);
    const count = async (tx: any) => (await tx.manager.query('SELECT COUNT(*) AS n FROM notes'))[0].n;
    const counts = await outbox.transaction('a', async (tx) => {
      const first = await count(tx);
      await outsideTransaction(() => rig.sql('INSERT INTO notes (n) VALUES (1)'));
      return [first, await count(tx)];
    });
    await expect(outbox.transaction('a', () => Promise.reject(new Error('undo it')))).rejects.toThrow('undo it');
    expect([counts, await dataSource.query(read)]).toEqual([['0', '1'], before]);
  });

  scenario("joins through TypeORM's pools of read replicas too", async (rig) => {
    const orm = { url: undefined, replication: { master: { url: rig.database }, slaves: [{ url: rig.database }] } };
    const { outbox, dataSource } = await rig.start({ handlers: emitting, orm });
    const seen = await outbox.transaction('a', async (tx) => {
      await note({ key: 'a', n: 0 }, tx);
      const runner = dataSource.createQueryRunner('slave');
      return runner.query('SELECT what FROM notes').finally(() => runner.release());
    });
    expect(seen).toEqual([{ what: 'note' }]);
  });
});

describe('the tables', () => {
  const statements = migrationSql().split(/(?<=;\n)\n/);
  const schemaOf = (url: string) =>
    mysqlQuery(
      url,
      `SELECT table_name, column_name, column_type, column_key FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name LIKE 'quadrille%' ORDER BY 1, 2`,
    );

  scenario('are finished by replicas that start together, wherever a migration died', async (rig) => {
    await (await rig.start()).stop();
    const whole = await schemaOf(rig.database);
    expect(statements.length).toBeGreaterThan(15);
    for (const done of [1, 2, 9, statements.length - 3, statements.length - 1]) {
      const database = await createMysqlDatabase();
      await mysqlQuery(database, statements.slice(0, done).join(''));
      await expect(rig.start({ database, migrate: false })).rejects.toThrow(
        `are at version ${done === statements.length - 1 ? 1 : 0}`,
      );
      const replicas = await Promise.all(range(3).map(() => rig.start({ database })));
      await Promise.all(replicas.map(({ stop }) => stop()));
      expect(await schemaOf(database)).toEqual(whole);
    }
  });

  scenario('come from the printed SQL, twice over, and serve a user that may only read and write rows', async (rig) => {
    const quadrille = await terminal(rig);
    const { text: input } = await quadrille('sql', '--dialect', 'mysql', '--schema', 'shop');
    const url = new URL(rig.database);
    const [user, name] = [uniqueName(), url.pathname.slice(1)];
    const client = ['--no-defaults', '-h', url.hostname, '-P', url.port, '-u', url.username, name];
    for (let time = 0; time < 2; time++)
      execFileSync('mysql', client, { input, env: { ...process.env, MYSQL_PWD: url.password } });
    expect(await quadrille('sql', '--dialect', 'mysql', '--from', '2')).toEqual({
      code: 0,
      text: '-- Version 2 is the latest.\n',
    });
    expect((await quadrille('sql', '--dialect', 'mysql', '--from', '3')).text).toContain('the latest is 2');

    await mysqlQuery(
      mysqlUrl(),
      `CREATE USER ${user}; GRANT SELECT, INSERT, UPDATE, DELETE, CREATE TEMPORARY TABLES ON ${name}.* TO ${user}`,
    );
    const database = Object.assign(url, { username: user, password: '' }).href;
    const sleepy = step({ on: Moved, retry: { attempts: 1 } }, (data, tx) =>
      data.key === 'sleeps' ? tx.manager.query('DO SLEEP(3600)') : note(data, tx),
    );
    const { emit, outbox } = await rig.start({
      database,
      schema: 'shop',
      handlers: [...emitting, sleepy],
      steps: { timeout: 2000 },
    });
    await emit(Moved, [{ key: 'a' }, { key: 'sleeps' }]);
    await rig.until('notes', 1);
    const temporary = outbox.transaction('a', (tx) => tx.manager.query('CREATE TEMPORARY TABLE staged (n int)'));
    await expect(temporary).rejects.toThrow('SESSION_VARIABLES_ADMIN');
    await rig.until(`shop_jobs WHERE error LIKE '%did not finish in 2000 ms.'`, 1);
    await rig.until(`performance_schema.processlist WHERE user = '${user}' AND info LIKE 'DO SLEEP%'`, 0);
  });
});

describe('start-up refuses, in a sentence,', () => {
  /** The server, with another version in its answers. It has to be as long as the real one. */
  async function disguised(rig: any, version: string) {
    const [{ real, comment }] = await mysqlQuery(
      rig.database,
      'SELECT VERSION() AS `real`, @@version_comment AS comment',
    );
    const [from, to] = version.includes('.')
      ? [real, version.padEnd(real.length)]
      : [comment, version.padEnd(comment.length)];
    const [link, url] = [await Link.open(), new URL(rig.database)];
    const rewriter = () => (bytes: Buffer) => Buffer.from(bytes.toString('latin1').replace(from, to), 'latin1');
    link.target = { host: url.hostname, port: Number(url.port), rewriter };
    rig.defer(() => link.close());
    return Object.assign(url, { port: link.port }).href;
  }

  for (const [version, found] of [
    ['8.0.9', '8.0.9'],
    ['5.7.4', '5.7.4'],
    ['MariaDB', 'MariaDB (8.4'],
  ]) {
    scenario(`a server that says it is ${version}, as does a relay`, async (rig) => {
      const database = await disguised(rig, version!);
      const message = `Quadrille needs MySQL 8.4 or later, and this is ${found}`;
      await expect(rig.start({ database })).rejects.toThrow(message);
      await expect(rig.startRelay({ databases: { dancer: database } })).rejects.toThrow(message);
      expect(await rig.count(`information_schema.tables WHERE table_schema = DATABASE()`)).toBe(1);
    });
  }

  scenario('a binary log of statements', async (rig) => {
    const prepare = onEachConnection(`SET SESSION binlog_format = 'STATEMENT'`);
    await expect(rig.start({ prepare })).rejects.toThrow('binlog_format = STATEMENT: set it to ROW.');
  });

  it('a pool of another client than mysql2', () => {
    const pool = { getConnection: ignore, query: ignore }; // As the package mysql makes them.
    expect(() => mysqlApplication({} as any, {}, [pool])).toThrow('through mysql2');
  });

  scenario('what MySQL cannot do', async (rig) => {
    await expect(rig.start({ relay: 'debezium' })).rejects.toThrow('must be "embedded" or "worker"');
    await expect(rig.start({ outboxShards: 8 })).rejects.toThrow('On MySQL, the outbox has 4 shards');
    await expect(rig.start({ schema: 'a'.repeat(52) })).rejects.toThrow('up to 51 characters');
    await expect(rig.startRelay({ databases: { dancer: mysqlUrl() } })).rejects.toThrow('name no database');
  });

  scenario("a relay's wrong password, without quoting it", async (rig) => {
    const database = Object.assign(new URL(rig.database), { password: 'hunter2' }).href;
    const error = await rig.startRelay({ databases: { dancer: database } }).catch((error) => error);
    expect([error.name, error.message]).toEqual([
      'AccessError',
      expect.stringMatching(/^The database of dancer cannot be entered/),
    ]);
    expect(error.message).not.toContain('hunter2');
  });
});

scenario('start-up warns of tables that no rollback undoes', async (rig) => {
  await rig.sql('CREATE TABLE legacy (n int) ENGINE = MyISAM');
  const warn = jest.spyOn(Logger.prototype, 'warn');
  rig.defer(() => warn.mockRestore());
  await rig.start();
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('No rollback undoes a write to legacy (MyISAM)'));
});

scenario('one relay publishes for a service on MySQL and one on Postgres', async (rig) => {
  const databases = { dancer: { dialect: 'mysql' as const, uri: rig.database }, singer: await createDatabase() };
  const dancer = await rig.start({ handlers: emitting, relay: 'worker' });
  const singer = await rig.start({
    service: 'singer',
    database: databases.singer,
    handlers: emitting,
    relay: 'worker',
  });
  const relay = await rig.startRelay({ databases });
  for (const n of range(3)) for (const { emit } of [dancer, singer]) await emit(Moved, { key: 'a', n });
  await eventually(async () => {
    const bySource = Object.groupBy(await rig.published('left'), ({ headers }) => headers.ce_source!);
    expect([bySource.dancer, bySource.singer].map((events) => events?.map(({ data }) => data.n))).toEqual([
      range(3),
      range(3),
    ]);
  });
  expect(relay.check().ready).toBe(true);
});

scenario('uses no attempt while its connections are read-only, and takes new ones', async (rig) => {
  const { dataSource } = await rig.start({ handlers: [step({ on: Moved, retry: { attempts: 1 } }, note)] });
  await Promise.all(range(4).map(() => dataSource.query('SET SESSION transaction_read_only = ON')));
  await rig.publish([cloudEvent(Moved, { key: 'a' })]);
  await rig.until('notes', 1);
  expect(await rig.deadLetters()).toEqual([]);
});

it('gives Prisma every type as it was, and its errors, through a pool of mysql2', async () => {
  const url = await createMysqlDatabase();
  await mysqlQuery(
    url,
    `CREATE TABLE Thing (id int AUTO_INCREMENT PRIMARY KEY, name varchar(20) UNIQUE, body text, big bigint, price decimal(30, 10),
       ratio double, flag bool, at datetime(3), day date, data json, bytes longblob, kind enum('a', 'b')) CHARSET utf8mb4`,
  );
  const client = prismaOn(
    `enum Kind {\n a\n b\n}\nmodel Thing {
      id Int @id @default(autoincrement())\n name String @unique\n body String? @db.Text\n big BigInt\n price Decimal\n ratio Float
      flag Boolean\n at DateTime\n day DateTime @db.Date\n data Json\n bytes Bytes\n kind Kind\n}`,
    url,
  );
  const data = {
    ...{
      name: "é '😀",
      body: null,
      big: 2n ** 63n - 1n,
      price: '12345678901234567890.0123456789',
      ratio: 0.1,
      flag: true,
    },
    ...{ at: new Date('2030-03-31T01:30:00.123Z'), day: new Date('2030-01-02'), data: { b: [1, 'x'] }, kind: 'b' },
  };
  try {
    await client.thing.create({ data: { ...data, bytes: Uint8Array.of(0, 255) } });
    const where = { big: data.big, at: data.at, flag: true };
    const [found] = await client.thing.findMany({ where, take: 5, skip: 0 });
    expect({ ...found, price: found.price.toFixed(), bytes: [...found.bytes] }).toEqual({
      ...data,
      id: 1,
      bytes: [0, 255],
    });
    expect(await client.thing.count({ where: { big: data.big - 1n } })).toBe(0);
    expect(
      await client.thing.updateMany({
        where: { name: { contains: 'é' } },
        data: { big: { decrement: 1 }, price: { increment: '0.0000000001' } },
      }),
    ).toEqual({ count: 1 });
    const [{ big, price }] = await client.$queryRaw`SELECT big, price FROM Thing WHERE id = ${1} LIMIT ${1}`;
    expect([big, price.toFixed()]).toEqual([data.big - 1n, '12345678901234567890.012345679']);
    await expect(client.thing.create({ data: { ...data, bytes: Uint8Array.of() } })).rejects.toMatchObject({
      code: 'P2002',
    });
  } finally {
    await client.$disconnect();
  }
});
