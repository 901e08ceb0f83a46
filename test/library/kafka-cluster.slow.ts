// Faults that need a cluster of their own: two brokers, access control, and a log cleaner that does not wait.
import kafkajs, { type AclEntry, type Admin, type ITopicConfig, type Kafka } from 'kafkajs';
import { type Kafka as Cluster, startKafka, Supervisor } from '#stack';
import { partitionOf } from '../../libs/quadrille/src/drivers/kafka/hashes.js';
import { openBroker } from '../../libs/quadrille/src/tools/admin/broker.js';
import { eventually } from '../support/eventually.js';
import { action, Closed, Moved, note, step } from './support/program.js';
import { cloudEvent, range, type Rig, scenario } from './support/rig.js';

const handlers = [action({ emits: [Moved, Closed] }), step({ on: Moved }, note), step({ on: Closed }, note)];
let supervisor: Supervisor;
let cluster: Cluster;
let client: Kafka;
let admin: Admin;
/** The tests' own kafkajs clients cannot work while any partition has no leader. */
const mended = Promise.withResolvers<void>();
const whole = () => mended.promise.then(() => eventually(() => admin.fetchTopicOffsets('leaderless.left')));

beforeAll(async () => {
  supervisor = await Supervisor.open();
  let voter = '';
  cluster = await startKafka(supervisor, {
    brokers: 2,
    properties: ({ id, port, controllerPort }) => {
      if (id === 1) voter = `1@127.0.0.1:${controllerPort}`;
      return {
        // The second is no controller, so the first carries on without it.
        'controller.quorum.voters': voter,
        ...(id === 2 && { 'process.roles': 'broker', listeners: `CLIENT://127.0.0.1:${port}` }),
        'default.replication.factor': 1,
        'min.insync.replicas': 1,
        'offsets.topic.replication.factor': 1,
        'transaction.state.log.replication.factor': 1,
        'transaction.state.log.min.isr': 1,
        'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
        'allow.everyone.if.no.acl.found': true,
        'log.cleaner.backoff.ms': 100,
      };
    },
  });
  client = new kafkajs.Kafka({ brokers: cluster.brokers.slice(0, 1), logLevel: kafkajs.logLevel.NOTHING });
  admin = client.admin();
  await admin.connect();
  const replicaAssignment = [1, 2].map((node, partition) => ({ partition, replicas: [node] }));
  await create({ topic: 'leaderless.left', replicaAssignment });
  await cluster.nodes[1]!.stop();
}, 300_000);

afterAll(async () => {
  await admin?.disconnect();
  await supervisor?.close();
}, 120_000);

/** On the first broker, unless told otherwise. */
function create(topic: ITopicConfig) {
  const replicaAssignment = [{ partition: 0, replicas: [1] }];
  return admin.createTopics({ topics: [{ replicaAssignment, ...topic }], waitForLeaders: false });
}

const kafkaOf = (prefix: string) => ({ brokers: cluster.brokers.slice(0, 1), prefix });
const reasons = async (rig: Rig) =>
  (await rig.sql('SELECT DISTINCT error FROM quadrille.refusals')).map(({ error }) => error);

scenario(
  'holds up only the keys of a partition that has no leader, and catches up when it has one',
  async (rig) => {
    rig.defer(mended.resolve);
    const { emit, health } = await rig.start({ handlers, kafka: kafkaOf('leaderless.') });
    const keys = range(20).map(String);
    const led = keys.filter((key) => partitionOf(key, 2) === 0);
    for (const n of range(3)) {
      await emit(
        Moved,
        keys.map((key) => ({ key, n })),
      );
      await rig.until('notes', led.length * (n + 1));
    }
    const fault = 'partition 1 of the topic leaderless.left has no leader';
    expect(await reasons(rig)).toEqual([fault]);
    expect((await health()).problems).toEqual([expect.stringContaining(fault)]);

    await cluster.nodes[1]!.start();
    mended.resolve();
    await rig.until('notes', 60);
    for (const key of keys) expect(await rig.notes(key)).toEqual(['note 0', 'note 1', 'note 2']);
    await eventually(async () => expect(await health()).toEqual({ ready: true, problems: [], warnings: [] }));
  },
  180_000,
);

for (const operation of ['WRITE', 'ALL'] as const) {
  scenario(`goes on with its other topics while it is denied ${operation} on one`, async (rig) => {
    await whole();
    const kafka = kafkaOf(`${operation}.`);
    const topic = `${kafka.prefix}right`;
    await create({ topic });
    const entry = (permission: 'ALLOW' | 'DENY', name: 'WRITE' | 'ALL'): AclEntry => ({
      principal: 'User:*',
      host: '*',
      permissionType: kafkajs.AclPermissionTypes[permission],
      operation: kafkajs.AclOperationTypes[name],
      resourceType: kafkajs.AclResourceTypes.TOPIC,
      resourceName: topic,
      resourcePatternType: kafkajs.ResourcePatternTypes.LITERAL,
    });
    await admin.createAcls({ acl: [entry('ALLOW', 'ALL'), entry('DENY', operation)] });

    const { emit, health } = await rig.start({ handlers, kafka });
    for (const n of range(5)) {
      await emit(Closed, { key: `denied ${n}` });
      await emit(Moved, { key: 'a', n });
      await rig.until('notes', n + 1);
    }
    await rig.until('quadrille.refusals', 5);
    expect(await reasons(rig)).toEqual([expect.stringContaining('Not authorized')]);
    if (operation === 'ALL') {
      expect((await health()).problems).toEqual([expect.stringMatching(/reads on, but the topic ALL.right cannot be/)]);
      // A topic that cannot be seen is not one without lag.
      await expect(openBroker(kafka).lag([{ name: 'dancer', topics: ['right'] }])).rejects.toThrow('Not authorized');
    }

    await admin.deleteAcls({ filters: [entry('DENY', operation)] });
    await rig.until('notes', 10);
  });
}

scenario('reads past a record batch that compaction has emptied', async (rig) => {
  await whole();
  const kafka = kafkaOf('compacted.');
  const topic = 'compacted.left';
  const config = { 'cleanup.policy': 'compact', 'segment.bytes': '1048576', 'min.cleanable.dirty.ratio': '0' };
  await create({ topic, configEntries: Object.entries(config).map(([name, value]) => ({ name, value })) });
  // Each event fills a segment. The second replaces the first, whose batch stays for its producer's sequence number.
  for (const [n, key] of ['a', 'a', 'b'].entries()) {
    const createPartitioner = kafkajs.Partitioners.DefaultPartitioner;
    const producer = client.producer({ createPartitioner, idempotent: true });
    rig.defer(() => producer.disconnect());
    await eventually(() => producer.connect());
    await producer.send({ topic, messages: [cloudEvent(Moved, { key, n, text: 'x'.repeat(600_000) } as any)] });
  }
  await eventually(async () => {
    let left = 0;
    await openBroker(kafka).scan({ topics: ['left'], visit: () => left++ });
    expect(left).toBe(2);
  });

  await rig.start({ handlers: [step({ on: Moved }, note)], kafka });
  await rig.until(`notes WHERE key = 'b'`, 1);
  expect(await rig.notes('a')).toEqual(['note 1']);
});
