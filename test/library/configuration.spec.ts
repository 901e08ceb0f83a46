// The operating commands, with a configuration that differs from what the services use, or gives them schemas.
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readTimelines } from 'quadrille/history';
import { joinManifests } from 'quadrille/manifests';
import * as operations from 'quadrille/operations';
import { MIGRATIONS } from '../../libs/quadrille/src/drivers/postgres/migrations.js';
import { eventually } from '../support/eventually.js';
import { createDatabase, kafkaForTest } from '../support/servers.js';
import { query, systemOf, tempFolder, terminal } from './support/operator.js';
import { action, Echoed, Moved, note, Opened, step } from './support/program.js';
import { cloudEvent, range, type Rig, scenario } from './support/rig.js';
import { databaseWith } from './support/schemas.js';

/** The service has handled one event, and has stopped with 50 more in Kafka. */
async function fallBehind(rig: Rig) {
  const service = await rig.start({ handlers: [step({ on: Opened }, note)] });
  await rig.publish([cloudEvent(Opened, { key: 'a' })]);
  await rig.consumed('left');
  await rig.until(`quadrille.services WHERE groups::text LIKE '%cluster%'`, 1);
  await service.stop();
  await rig.publish(range(50).map((n) => cloudEvent(Opened, { key: 'a', n })));
}

/** What `status`, `whenSettled` and `backup` each say of a Kafka that is not the service's. */
async function expectRefusal(rig: Rig, system: operations.System, message: string) {
  const said = [expect.stringContaining(message)];
  expect(await operations.statusOf(system)).toMatchObject({ services: [{ groups: null }], errors: said });
  expect((await operations.whenSettled(system, async () => 0, { timeout: 0 })).unsettled).toEqual(said);
  const folder = join(await tempFolder(rig), 'backup');
  await expect(operations.backup(system, folder)).rejects.toThrow(message);
  expect([existsSync(folder), await rig.count('quadrille.pauses')]).toEqual([false, 0]);
}

scenario('refuses a Kafka prefix that is missing or wrong', async (rig) => {
  await fallBehind(rig);
  const { brokers, prefix } = rig.kafka;
  const recorded = `dancer last started with the prefix "${prefix}", and the configuration has`;
  await expectRefusal(rig, systemOf(rig, { kafka: { brokers } }), `${recorded} no prefix`);
  await expectRefusal(rig, systemOf(rig, { kafka: { brokers, prefix: 'other.' } }), `${recorded} the prefix "other."`);

  const manifest = join(await tempFolder(rig), 'manifest.json');
  await writeFile(manifest, JSON.stringify({ service: 'dancer', events: [], handlers: [], sagas: [] }));
  const quadrille = await terminal(rig, {
    kafka: { brokers },
    services: { dancer: { database: rig.database, manifest } },
  });
  expect(await Promise.all([quadrille('status'), quadrille('pause'), quadrille('trace', 'a')])).toEqual(
    [1, 2, 2].map((code) => ({ code, text: expect.stringContaining(recorded) })),
  );
});

scenario("refuses another cluster's brokers, even where they have the same topics", async (rig) => {
  await fallBehind(rig);
  expect(await operations.statusOf(systemOf(rig))).toMatchObject({ services: [{ groups: [{ lag: 50 }] }], errors: [] });

  const { clusterId } = await rig.admin.describeCluster();
  await rig.sql(`UPDATE quadrille.services SET groups = replace(groups::text, $1, 'elsewhere')::json`, [clusterId]);
  await expectRefusal(rig, systemOf(rig), 'dancer reads from the Kafka cluster elsewhere');
});

scenario('goes by what Kafka has when the database is at version 1, which records no prefix', async (rig) => {
  await fallBehind(rig);
  const [{ groups }] = await rig.sql('SELECT groups FROM quadrille.services');
  await rig.sql(`DROP SCHEMA quadrille CASCADE; CREATE SCHEMA quadrille; ${MIGRATIONS[0]}`);
  await rig.sql(`INSERT INTO quadrille.services VALUES ('dancer', 'embedded', $1)`, [
    JSON.stringify(groups.map(({ name, topics }: any) => ({ name, topics }))),
  ]);
  const [system, empty, unread] = [systemOf(rig), kafkaForTest(), kafkaForTest()];
  // As a console with the wrong prefix would make them.
  await rig.admin.createTopics({ topics: [{ topic: `${unread.prefix}left` }], waitForLeaders: false });
  await Promise.all([
    expectRefusal(rig, systemOf(rig, { kafka: empty }), 'has none of the topics that dancer reads'),
    expect(operations.pause(systemOf(rig, { kafka: unread }))).rejects.toThrow(
      `but not with the prefix "${unread.prefix}"`,
    ),
  ]);

  expect(await operations.statusOf(system)).toMatchObject({ services: [{ groups: [{ lag: 50 }] }], errors: [] });
  await expect(operations.pause(system, { timeout: 1 })).rejects.toThrow('dancer is 50 events behind');
  await rig.sql(`INSERT INTO quadrille.jobs (kind, state, saga_id, lane, position, headers)
    VALUES ('step', 'dead', 'a', 'left', '', '{}'), ('step', 'held', 'a', 'left', '', '{}')`);
  const folder = await tempFolder(rig);
  await operations.backup(system, folder, { ignore: ['dancer'] });
  const restored = systemOf(rig, { databases: { dancer: await createDatabase() }, kafka: empty });
  await operations.restore(restored, folder);
  expect((await operations.listFailureGroups(restored)).items).toMatchObject([{ dead: 1, held: 1 }]);
  expect(await operations.discardDeadLetters(restored, ['dancer:1'])).toEqual(['dancer:1']);
});

scenario('names a reader that the configuration leaves out, and restores under no forgotten prefix', async (rig) => {
  await rig.start({ handlers: [step({ on: Opened }, note)] });
  await rig.start({ service: 'partner', database: await createDatabase(), handlers: [step({ on: Opened }, String)] });
  await rig.publish([cloudEvent(Opened, { key: 'a' })]);
  await eventually(async () => expect([await rig.lag('left'), await rig.lag('left', 'partner')]).toEqual([0, 0]));

  const [quadrille, folder] = [await terminal(rig), await tempFolder(rig)];
  const named = {
    code: 0,
    text: expect.stringContaining('of no service with a database in the configuration: partner.'),
  };
  expect(await Promise.all([quadrille('status'), quadrille('backup', folder)])).toEqual([named, named]);

  const forgetful = systemOf(rig, {
    databases: { dancer: await createDatabase() },
    kafka: { brokers: rig.kafka.brokers },
  });
  await expect(operations.restore(forgetful, folder)).rejects.toThrow(`the services had "${rig.kafka.prefix}"`);
});

scenario('operates two services that share a database, which is copied and restored once', async (rig) => {
  let broken = true;
  const start = (database: string, kafka: typeof rig.kafka) =>
    Promise.all([
      rig.start({ database, kafka, handlers: [action({ emits: [Opened] }), step({ on: Echoed }, note)] }),
      rig.start({
        ...{ database, kafka, service: 'partner', schema: 'partner', retry: { attempts: 1 } },
        handlers: [
          action({ emits: [Moved] }),
          step({ on: Opened, emits: [Echoed] }, (data, tx) => {
            if (broken) throw new Error('Not today');
            tx.emit(Echoed, data);
          }),
        ],
      }),
    ]);
  // Two URLs of one database need not look alike.
  const databasesAt = (database: string, schema = 'partner') => ({
    dancer: database,
    partner: { connectionString: `${database}?application_name=other`, schema },
  });
  await rig.createTopic('left', { 'max.message.bytes': '5000' });
  const [dancer, partner] = await start(rig.database, rig.kafka);
  await dancer.emit(Opened, { key: 'a' });
  await partner.emit(Moved, { key: 'big', text: 'x'.repeat(10_000) });
  await rig.until(`partner.jobs WHERE state = 'dead'`, 1);
  await rig.until('partner.refusals', 1);

  const system = systemOf(rig, { databases: databasesAt(rig.database) });
  const services = { dancer: { database: rig.database }, partner: { database: rig.database, schema: 'partner' } };
  const quadrille = await terminal(rig, { services });
  const [status, sql] = await Promise.all([quadrille('status'), quadrille('sql', '--schema', 'partner')]);
  expect(status.text).toMatch(/Kafka refuses 1 event of partner[^]*partner has 1 dead letter/);
  expect(await query(await databaseWith(sql.text), 'TABLE partner.jobs')).toEqual([]);
  const [timeline] = await readTimelines(system, new Map([['a', []]]), { choreography: joinManifests([]) });
  expect(timeline).toMatchObject({ deadLetters: ['partner:1'], errors: [] });
  const [refused] = await operations.listRefusedEvents(system);
  expect(await operations.discardRefusedEvent(system, refused!.id)).toBe(true);

  const folder = await tempFolder(rig);
  const schemaless = systemOf(rig, { databases: { partner: rig.database } });
  await expect(operations.listDeadLetters(schemaless)).rejects.toThrow(
    'The database of partner: it belongs to dancer.',
  );
  await expect(operations.backup(systemOf(rig), folder)).rejects.toThrow(
    'partner uses it too, in the schema "partner"',
  );
  const { id } = await operations.pause(system);
  expect([await rig.count('quadrille.pauses'), await rig.count('partner.pauses')]).toEqual([1, 1]);
  await partner.emit(Moved, { key: 'waiting' });
  expect((await operations.backup(system, folder)).databases).toMatchObject([
    { name: 'dancer', sharedWith: ['partner'] },
  ]);
  await Promise.all([operations.resume(system, id), dancer.stop(), partner.stop()]);

  const [database, kafka] = [await createDatabase(), { ...rig.kafka, ...kafkaForTest() }];
  const into = (databases: operations.Databases) => operations.restore(systemOf(rig, { databases, kafka }), folder);
  await expect(into({ ...databasesAt(database), dancer: await createDatabase() })).rejects.toThrow(
    'shared one database',
  );
  await expect(into(databasesAt(database, 'other'))).rejects.toThrow('partner had the schema "partner"');
  await into(databasesAt(database));
  expect(await query(database, 'SELECT txid::xid = xmin AS own FROM partner.outbox')).toEqual([{ own: true }]);
  expect(await query(database, 'TABLE partner.pauses')).toEqual([]);

  broken = false;
  await start(database, kafka);
  const restored = systemOf(rig, { databases: databasesAt(database), kafka });
  await operations.retryDeadLetters(restored, await operations.findDeadLetterIds(restored, {}));
  expect(await operations.whenSettled(restored, () => query(database, 'SELECT key FROM notes'))).toMatchObject({
    value: [{ key: 'a' }],
    unsettled: [],
  });
});
