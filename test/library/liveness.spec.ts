import { Kafka, logLevel } from 'kafkajs';
import { openMonitor, type Status, statusOf, type System } from 'quadrille/operations';
import { MIGRATIONS } from '../../libs/quadrille/src/drivers/postgres/migrations.js';
import { eventually } from '../support/eventually.js';
import { uniqueName } from '../support/servers.js';
import { systemOf, terminal } from './support/operator.js';
import { action, Moved, note, Opened, step, subscription } from './support/program.js';
import { cloudEvent, type Rig, postgresScenario, scenario } from './support/rig.js';
import { spawn } from './support/spawn.js';

const emitter = action({ emits: [Opened] });
const summariesOf = ({ findings }: Status) => findings.map(({ level, summary }) => `${level}: ${summary}`);

/** Waits until these are all that is found. */
const finds = (system: System, ...expected: string[]) =>
  eventually(async () => {
    const status = await statusOf(system, { opened: ['text'] });
    expect(summariesOf(status)).toEqual(expected);
    return status;
  });

/** Skips the wait for heartbeats to go stale. Those of a running process are soon renewed. */
const age = (rig: Rig) => rig.sql(`UPDATE quadrille.heartbeats SET seen_at = seen_at - interval '2 min'`);

scenario('tells a running service and relay from one that has stopped, with no event to go by', async (rig) => {
  const system = systemOf(rig);
  const program = { handlers: [step({ on: Opened }, note)], relay: 'worker' as const };
  const [first, second] = [await rig.start(program), await rig.start(program)];
  await finds(system, 'unknown: It is not known whether a relay is publishing the events of dancer.');
  const relay = await rig.startRelay();
  expect((await finds(system)).services[0].liveness).toMatchObject({
    replicas: { state: 'running', processes: 2 },
    relay: { state: 'running', processes: 1 },
  });

  await Promise.all([relay.stop(), first.stop()]);
  await finds(system, 'failing: No relay is publishing the events of dancer.');
  await second.stop();
  const quadrille = await terminal(rig);
  const text = expect.stringMatching(
    / down +down\n\ndancer is not running\.\n {2}The last replica of dancer shut down/,
  );
  expect(await Promise.all([quadrille('status'), quadrille('status', '--strict')])).toEqual([
    { code: 0, text },
    { code: 1, text },
  ]);

  // A replica that starts must not erase the only sign that the relay is gone.
  await age(rig);
  await rig.start(program);
  await finds(system, 'failing: No relay is publishing the events of dancer.');
  expect(await rig.count('quadrille.heartbeats')).toBe(2);
});

scenario('takes a frozen replica for down, until it wakes', async (rig) => {
  const system = systemOf(rig);
  const { child } = spawn(rig);
  await finds(system);
  child.kill('SIGSTOP');
  await age(rig);
  // It is still in its consumer group.
  expect((await statusOf(system)).findings).toMatchObject([
    { summary: 'dancer is not running.', details: [expect.stringContaining('2 min ago: it has died, frozen')] },
  ]);
  child.kill('SIGCONT');
  await finds(system);
});

postgresScenario('calls a service unknown that may be of the first release, and its relay too', async (rig) => {
  const system = systemOf(rig);
  const unknown = 'unknown: It is not known whether dancer is running.';
  await rig.publish([cloudEvent(Opened, { key: 'a' })]);
  await rig.sql(`CREATE SCHEMA quadrille; ${MIGRATIONS[0]}
    CREATE TABLE quadrille.migrations AS SELECT 1 AS version;
    INSERT INTO quadrille.services VALUES ('dancer', 'embedded', '[{"name":"dancer","topics":["left"]}]')`);
  // A relay that was upgraded first has nowhere to write, and minds not.
  const warnings: string[] = [];
  const relay = await rig.startRelay({ logger: { log() {}, warn: (text) => warnings.push(text), error() {} } });
  await eventually(() => expect(relay.check().ready).toBe(true));
  await finds(system, unknown);
  await relay.stop();
  expect(warnings).toEqual([]);

  // It is upgraded, and rolled back: the first release reads with kafkajs's own assigner.
  await (await rig.start({ handlers: [step({ on: Opened }, note)] })).stop();
  await finds(system, 'failing: dancer is not running.');
  const kafka = new Kafka({ brokers: rig.kafka.brokers, logLevel: logLevel.NOTHING });
  const older = kafka.consumer({ groupId: `${rig.kafka.prefix}dancer`, maxWaitTimeInMs: 50 });
  rig.defer(() => older.disconnect());
  await older.subscribe({ topic: `${rig.kafka.prefix}left` });
  await older.run({ eachMessage: async () => undefined });
  expect(summariesOf(await statusOf(system))).toEqual([unknown]);
});

scenario('names a subscription that keeps failing, and hides what its error quotes', async (rig) => {
  const system = systemOf(rig);
  let broken = true;
  const view = subscription({ name: 'view', on: [Opened] }, ([{ data }]) => {
    if (broken) throw new Error(`${data.key} said ${data.text}${'.'.repeat(1975)}${data.text}${'.'.repeat(9999)}`);
  });
  const { emit } = await rig.start({ handlers: [emitter, view] });
  await emit(Opened, { key: 'ada', text: 'swordfish' });
  const { findings, services } = await finds(system, 'failing: The subscription dancer.view is failing.');
  expect(findings[0].details).toEqual([
    expect.stringMatching(/^\d+ attempts? in .+: ada said \[hidden]\.+\[hidden]…$/),
  ]);
  expect(services[0].liveness.replicas.state).toBe('failing');
  broken = false;
  await finds(system);
});

postgresScenario('goes by the outbox when a relay may not write its heartbeat, which it logs once', async (rig) => {
  const { emit } = await rig.start({ handlers: [emitter], relay: 'worker' });
  const database = Object.assign(new URL(rig.database), { username: uniqueName(), password: 'relay' });
  const role = database.username;
  await rig.sql(`CREATE ROLE ${role} LOGIN PASSWORD 'relay'; GRANT USAGE ON SCHEMA quadrille TO ${role};
    GRANT ALL ON ALL TABLES IN SCHEMA quadrille TO ${role}; REVOKE ALL ON quadrille.heartbeats FROM ${role}`);
  rig.defer(() => rig.sql(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
  const warnings: string[] = [];
  const logger = { log() {}, warn: (text: string) => warnings.push(text), error() {} };
  const relay = await rig.startRelay({ databases: { dancer: database.href }, logger });
  await emit(Opened, { key: 'a' });
  await rig.until('quadrille.outbox', 0);
  await relay.stop();
  expect(warnings.filter((text) => text.includes('heartbeat'))).toEqual([expect.stringContaining('its role needs')]);

  await emit(Opened, { key: 'a' });
  await rig.sql(`UPDATE quadrille.outbox SET time = time - interval '10 s'`);
  await finds(
    systemOf(rig, { databases: { dancer: database.href } }),
    'failing: The relay is not getting the events of dancer to Kafka.',
    'unknown: It is not known whether dancer is running.',
  );
});

postgresScenario('does not vouch for Debezium', async (rig) => {
  await rig.start({ handlers: [action({ emits: [Moved] })], relay: 'debezium' });
  await finds(systemOf(rig), 'unknown: It is not known whether a relay is publishing the events of dancer.');
});

scenario('has a monitor name the servers that hang, and give the rest meanwhile', async (rig) => {
  await Promise.all([rig.start(), rig.start({ service: 'partner', schema: 'partner' })]);
  const [postgres, kafka] = await Promise.all([rig.flakyDatabase(), rig.flakyKafka()]);
  const partner = { connectionString: rig.database, schema: 'partner' };
  const monitor = openMonitor({ databases: { dancer: postgres.database, partner }, kafka: kafka.kafka });
  rig.defer(() => monitor.close());
  const sees = (...expected: string[]) =>
    eventually(async () => {
      const status = await monitor.status();
      expect(summariesOf(status)).toEqual(expected);
      return status;
    });

  for (const link of [postgres, kafka]) link.set('stall');
  const first = await sees('unknown: Kafka has yet to answer.', 'unknown: The database of dancer has yet to answer.');
  expect(first.services).toMatchObject([{ service: 'partner', groups: null }]);
  await sees('failing: Kafka cannot be read.', 'failing: The database of dancer cannot be read.');
  await expect(monitor.stores.get('dancer')!.assertReachable()).rejects.toThrow('it does not answer');
  for (const link of [postgres, kafka]) link.set('none');
  await sees();
});
