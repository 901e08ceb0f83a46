import { QUICK_JVM } from '#tools/servers/java.js';
import { resolve } from 'node:path';
import { startDebezium, startPostgres, Supervisor } from '#stack';
import { statusOf } from 'quadrille/operations';
import { z } from 'zod';
import { eventually } from '../support/eventually.js';
import { query, systemOf } from './support/operator.js';
import { action, Echoed, Opened, step } from './support/program.js';
import { scenario } from './support/rig.js';

scenario(
  'Debezium carries a context, and adds none to an event that has none',
  async (rig) => {
    const supervisor = await Supervisor.open();
    rig.defer(() => supervisor.close());
    const { url: database } = await startPostgres(supervisor, { settings: { fsync: 'off', wal_level: 'logical' } });
    const seen: Record<string, unknown> = {};
    const handlers = [
      action({ emits: [Opened] }),
      step({ on: Opened, emits: [Echoed] }, (data, tx) => tx.emit(Echoed, data)),
      step({ on: Echoed }, ({ key }, tx) => (seen[key] = { ...tx.context })),
    ];
    const context = { schema: z.object({ tenant: z.string().optional() }) };
    const { outbox } = await rig.start({ database, handlers, context, relay: 'debezium' });
    await Promise.all(['left', 'out'].map((topic) => rig.createTopic(topic)));
    const system = systemOf(rig, { databases: { dancer: database } });
    const relayState = async () => (await statusOf(system)).services[0].liveness.relay.state;
    await query(database, `SELECT pg_create_logical_replication_slot('abandoned', 'pgoutput')`);
    expect(await relayState()).toBe('down');
    await startDebezium(supervisor, {
      connectorFile: resolve('deploy/debezium/connector.json'),
      databases: { dancer: database },
      brokers: rig.kafka.brokers,
      kafkaPrefix: rig.kafka.prefix,
      jvmOptions: [...QUICK_JVM, '-XX:+UseSerialGC', '-Xmx512m'],
    });

    await outbox.transaction('a', (tx) => tx.emit(Opened, { key: 'a' }), { context: { tenant: 'café "au" lait' } });
    await outbox.transaction('b', (tx) => tx.emit(Opened, { key: 'b' }));
    await eventually(() => expect(seen).toEqual({ a: { tenant: 'café "au" lait' }, b: {} }));
    await eventually(async () => expect(await relayState()).toBe('unknown'));
  },
  400_000,
);
