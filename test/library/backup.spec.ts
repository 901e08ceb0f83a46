import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { cp, readdir, readFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pg from 'pg';
import { backup, restore, resume, verifyBackup, whenSettled } from 'quadrille/operations';
import { createDatabase, kafkaForTest } from '../support/servers.js';
import { query, systemOf, tempFolder, terminal } from './support/operator.js';
import { action, Echoed, note, Opened, step, task, Timer } from './support/program.js';
import { gate, type Rig, scenario } from './support/rig.js';

/** New databases and topics to restore into. */
async function target(rig: Rig, ...services: string[]) {
  const databases: Record<string, string> = {};
  for (const service of services) databases[service] = await createDatabase();
  const kafka = { ...rig.kafka, ...kafkaForTest() };
  const tables = async () => {
    const user = `SELECT tablename FROM pg_tables WHERE schemaname IN ('public', 'quadrille')`;
    return (await Promise.all(Object.values(databases).map((database) => query(database, user)))).flat();
  };
  return { databases, kafka, tables, system: systemOf(rig, { databases, kafka }) };
}

/** Changes a manifest, and its checksum to match. */
async function rewrite(folder: string, change: (manifest: any) => void) {
  const [path, sums] = [join(folder, 'manifest.json'), join(folder, 'SHA256SUMS')];
  const manifest = JSON.parse(await readFile(path, 'utf8'));
  change(manifest);
  await writeFile(path, JSON.stringify(manifest));
  const sum = createHash('sha256').update(JSON.stringify(manifest)).digest('hex');
  await writeFile(sums, (await readFile(sums, 'utf8')).replace(/^\w+/, sum));
}

/** A database as Postgres's own views tell it, with every row. */
async function portrait(database: string) {
  const client = new pg.Client({
    connectionString: database,
    options: '-c datestyle=ISO -c intervalstyle=postgres -c extra_float_digits=3',
  });
  await client.connect();
  const rows = async (from: string, without = '') =>
    (await client.query(`SELECT (to_jsonb(t) - '{${without}}'::text[])::text AS r FROM ${from} AS t ORDER BY 1`)).rows;
  const own = (view: string, schema: string) =>
    `(SELECT * FROM ${view} WHERE ${schema}::text NOT IN ('pg_catalog', 'information_schema', 'pg_toast'))`;
  const picture: Record<string, unknown> = {
    columns: await rows(
      own('information_schema.columns', 'table_schema'),
      'table_catalog,udt_catalog,collation_catalog,domain_catalog,ordinal_position,dtd_identifier',
    ),
    classes: await rows(`(SELECT relname, relkind, relpersistence, reloptions, relreplident, relrowsecurity,
      pg_get_expr(relpartbound, oid), obj_description(oid), (SELECT count(*) FROM pg_description WHERE objoid = c.oid)
      FROM ${own('pg_class', 'relnamespace::regnamespace')} AS c)`),
    constraints: await rows(
      `(SELECT conname, pg_get_constraintdef(oid) FROM ${own('pg_constraint', 'connamespace::regnamespace')} AS c)`,
    ),
    functions: await rows(
      `(SELECT proname, pg_get_function_sqlbody(oid), prosrc FROM ${own('pg_proc', 'pronamespace::regnamespace')} AS p)`,
    ),
    triggers: await rows('(SELECT pg_get_triggerdef(oid), tgenabled FROM pg_trigger WHERE NOT tgisinternal)'),
    moods: await rows('(SELECT enum_range(NULL::mood))'),
    statistics: await rows('(SELECT stxname FROM pg_statistic_ext)'),
  };
  for (const view of ['indexes', 'sequences', 'views', 'matviews', 'policies', 'rules']) {
    picture[view] = await rows(own(`pg_${view}`, 'schemaname'));
  }
  const tables = `SELECT format('%I.%I', schemaname, tablename) AS name FROM ${own('pg_tables', 'schemaname')} AS t`;
  for (const { name } of (await client.query(`${tables} UNION SELECT 'census'`)).rows) {
    picture[name] = await rows(`(SELECT r::text FROM ${name} AS r)`);
  }
  await client.end();
  // The running service keeps renewing its rows.
  delete picture['quadrille.replicas'];
  delete picture['quadrille.heartbeats'];
  return picture;
}

scenario("keeps users' schemas and values exactly, whatever the servers' settings", async (rig) => {
  await rig.start();
  await rig.sql(await readFile(join(import.meta.dirname, 'support/varied-schema.sql'), 'utf8'));
  await rig.sql(`INSERT INTO notes (key, what) SELECT n, repeat(md5(n::text), 30) FROM generate_series(1, 3000) AS n`);
  const alter = `ALTER DATABASE ${new URL(rig.database).pathname.slice(1)} SET`;
  await rig.sql(
    `${alter} datestyle = 'ISO, DMY'; ${alter} intervalstyle = sql_standard; ${alter} extra_float_digits = -3`,
  );
  const folder = join(await tempFolder(rig), 'new folder');
  const { databases, kafka } = await target(rig, 'dancer');
  const database = databases.dancer!;

  expect(await (await terminal(rig))('backup', folder)).toEqual({
    code: 0,
    text: expect.stringContaining('Backed up'),
  });
  expect((await stat(folder)).mode & 0o077).toBe(0);
  const quadrille = await terminal(rig, { database, kafka });
  expect(await quadrille('restore', folder)).toEqual({ code: 0, text: expect.stringContaining('Restored') });

  expect(await portrait(database)).toEqual(await portrait(rig.database));
  expect(await query(database, `INSERT INTO hens (name) VALUES ('Cy') RETURNING id, twice, nextval('unused')`)).toEqual(
    [{ id: 9, twice: 220, nextval: '42' }],
  );
  expect(await query(database, `SELECT pg_get_serial_sequence('eggs', 'id') AS owned, max(id) FROM eggs`)).toEqual([
    { owned: 'public.eggs_id_seq', max: '3' },
  ]);
});

scenario('restores two busy services to one moment, from which every saga finishes once', async (rig) => {
  const stuck = gate();
  const repeats: boolean[] = [];
  const start = (databases: Record<string, string>, kafka: typeof rig.kafka, wait: () => unknown) =>
    Promise.all([
      rig.start({
        ...{ kafka, database: databases.dancer },
        handlers: [
          action({ emits: [Opened], schedules: [Timer] }),
          step({ on: Echoed }, (data, tx) => note(data, tx, 'echoed')),
          task({ on: Timer }, async (data, task) => {
            repeats.push(task.repeated);
            await wait();
            await task.commit((tx) => note(data, tx, 'task'));
          }),
        ],
      }),
      rig.start({
        ...{ kafka, database: databases.partner, service: 'partner' },
        handlers: [step({ on: Opened, emits: [Echoed] }, (data, tx) => tx.emit(Echoed, data))],
      }),
    ]);
  const databases = { dancer: rig.database, partner: await createDatabase() };
  const old = await start(databases, rig.kafka, stuck.pass);
  await old[0].outbox.transaction('task', (tx) => tx.schedule(Timer, { key: 'task' }));
  await stuck.reached;
  let busy = true;
  const load = (async () => {
    for (let n = 0; busy; n++) {
      await old[0].outbox.transaction(
        `k${n}`,
        (tx) => (tx.emit(Opened, { key: `k${n}` }), note({ key: `k${n}`, n }, tx, 'opened')),
      );
    }
  })();
  await rig.until(`(SELECT FROM notes WHERE what = 'echoed' LIMIT 20) AS first`, 20);
  const folder = await tempFolder(rig);
  await backup(systemOf(rig, { databases }), folder).finally(() => (busy = false));
  await load;
  stuck.open();
  await Promise.all(old.map(({ stop }) => stop()));

  const fresh = await target(rig, 'dancer', 'partner');
  await restore(fresh.system, folder);
  const restored = (text: string) => query(fresh.databases.dancer!, text);
  expect(await restored('SELECT state, crashes FROM quadrille.jobs')).toEqual([{ state: 'waiting', crashes: 0 }]);
  expect(await restored('SELECT FROM quadrille.pauses UNION ALL SELECT FROM quadrille.starts')).toEqual([]);
  // Sagas were in flight, and their events now bear the id of the transaction that restored them.
  expect(await restored('SELECT DISTINCT txid::xid = xmin AS own FROM quadrille.outbox')).toEqual([{ own: true }]);

  await start(fresh.databases, fresh.kafka, () => undefined);
  const { value, unsettled } = await whenSettled(fresh.system, () =>
    restored(`SELECT DISTINCT array_agg(what ORDER BY seq) AS notes FROM notes GROUP BY key ORDER BY 1`),
  );
  expect({ value, unsettled }).toEqual({
    value: [{ notes: ['opened', 'echoed'] }, { notes: ['task'] }],
    unsettled: [],
  });
  expect(repeats).toEqual([false, true]);
});

scenario('restore refuses what is damaged, not empty or unfinished, and changes nothing', async (rig) => {
  const databases = { dancer: rig.database, partner: await createDatabase() };
  const { emit } = await rig.start({ handlers: [action({ emits: [Opened] }), step({ on: Opened }, note)] });
  await rig.start({ service: 'partner', database: databases.partner });
  await emit(Opened, { key: 'a' });
  await rig.until('notes', 1);
  const [bank, root] = [await createDatabase(), await tempFolder(rig)];
  await query(bank, 'CREATE TABLE charges AS SELECT 1 AS amount');
  const whole = join(root, 'whole');
  await backup(systemOf(rig, { databases }), whole, { otherDatabases: { bank } });
  const fresh = await target(rig, 'dancer', 'partner');
  const notes = (await readdir(whole)).find((file) => file.includes('notes'))!;
  const flip = async (path: string) =>
    writeFile(
      path,
      (await readFile(path)).map((byte, at) => (at === 20 ? byte ^ 1 : byte)),
    );

  const damages: [(folder: string) => Promise<unknown>, string][] = [
    [(folder) => flip(join(folder, notes)), `${notes} does not match its checksum`],
    [(folder) => truncate(join(folder, notes), 10), `${notes} does not match its checksum`],
    [(folder) => rm(join(folder, notes)), `${notes} is missing`],
    [(folder) => flip(join(folder, 'manifest.json')), 'manifest.json does not match'],
    [(folder) => rm(join(folder, 'SHA256SUMS')), 'SHA256SUMS is missing'],
    [(folder) => truncate(join(folder, 'SHA256SUMS'), 100), 'does not match its checksum'],
    [(folder) => rm(folder, { recursive: true }), 'There is no folder'],
    [(folder) => rewrite(folder, (manifest) => (manifest.version = 2)), 'version 2 of the format'],
    [(folder) => rewrite(folder, ({ databases }) => (databases[0].tables[0].file = '../x')), 'does not describe one'],
    // These two fail late, when the other database is all but done.
    [(folder) => rewrite(folder, ({ databases }) => databases[1].schema.after.push('SELECT nope()')), 'nope'],
    [(folder) => rewrite(folder, ({ databases }) => databases[0].tables[0].rows++), 'got 1 rows and should have 2'],
  ];
  for (const [at, [damage, message]] of damages.entries()) {
    const folder = join(root, String(at));
    await cp(whole, folder, { recursive: true });
    await damage(folder);
    await expect(restore(fresh.system, folder)).rejects.toThrow(message);
  }
  const { dancer } = fresh.databases as { dancer: string };
  const into = (databases: Record<string, string>, kafka = fresh.kafka) =>
    restore(systemOf(rig, { databases, kafka }), whole);
  await expect(into({ dancer, partner: bank })).rejects.toThrow(
    'partner: it is not empty (it has table public.charges)',
  );
  await expect(into({ dancer, partner: dancer })).rejects.toThrow('two services share it');
  await expect(into({ dancer })).rejects.toThrow('holds partner, with no database');
  await expect(into(fresh.databases, rig.kafka)).rejects.toThrow(`has had events in ${rig.kafka.prefix}left`);
  expect(await fresh.tables()).toEqual([]);

  expect((await verifyBackup(whole)).databases.map(({ name }) => name)).toEqual(['dancer', 'partner', 'bank']);
  expect(await restore(fresh.system, whole, { otherDatabases: { bank } })).toMatchObject({ skipped: ['bank'] });
  expect(await query(dancer, 'SELECT key FROM notes')).toEqual([{ key: 'a' }]);
});

scenario('a backup that cannot be right fails, and leaves no pause and no files', async (rig) => {
  const slow = gate();
  const { emit } = await rig.start({ handlers: [action({ emits: [Opened] }), step({ on: Opened }, slow.pass)] });
  const [system, root] = [systemOf(rig), await tempFolder(rig)];
  const folder = join(root, 'backup');
  await emit(Opened, { key: 'a' });
  await slow.reached;

  const stop = new AbortController();
  const interruptions: [() => unknown, string][] = [
    [() => resume(system), 'expired or was lifted'],
    [() => rig.sql('UPDATE quadrille.pauses SET expires_at = quadrille.now()'), 'expired or was lifted'],
    [() => stop.abort(new Error('Interrupted.')), 'Interrupted.'],
  ];
  const live = 'quadrille.pauses WHERE expires_at > quadrille.now()';
  for (const [interrupt, message] of interruptions) {
    const failed = expect(backup(system, folder, { signal: stop.signal })).rejects.toThrow(message);
    await rig.until(live, 1);
    await interrupt();
    await failed;
    expect([await rig.count(live), existsSync(folder)]).toEqual([0, false]);
  }
  slow.open();

  // Lifted at the last moment: after the drain, as the pause is given its final length.
  await rig.consumed('left');
  await rig.sql(`CREATE FUNCTION lift() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN DELETE FROM quadrille.pauses; RETURN NULL; END';
    CREATE TRIGGER lift AFTER UPDATE ON quadrille.pauses EXECUTE FUNCTION lift()`);
  await expect(backup(system, folder)).rejects.toThrow('expired or was lifted');

  await rig.sql('CREATE AGGREGATE total (int) (sfunc = int4pl, stype = int); CREATE TABLE heirs () INHERITS (notes)');
  await expect(backup(system, folder)).rejects.toThrow(
    /cannot hold function public.total.*inheritance of public.heirs/,
  );
  await writeFile(join(root, 'precious'), '');
  await expect(backup(system, root)).rejects.toThrow('is not empty');
  expect(await readdir(root)).toEqual(['precious']);
});
