// What the metrics and the test kit make of a service that has atomic transactions.
import { Controller } from '@nestjs/common';
import { metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { Atomic, AtomicModule } from 'quadrille/atomic';
import { defineSystem, startWorld } from 'quadrille/testing';
import { newId } from '../../libs/quadrille/src/model/events/write.js';
import { scenario } from '../library/support/rig.js';
import { service } from '../simulation/small.js';
import { eventually } from '../support/eventually.js';
import { courier, openDatabase, startService } from './bank.js';

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}
const reader = new Reader();
metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));

async function gauge(name) {
  const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap(({ metrics }) => metrics);
  const points = all.filter(({ descriptor }) => descriptor.name === name).flatMap(({ dataPoints }) => dataPoints);
  return Object.fromEntries(
    points
      .filter(({ attributes }) => attributes['quadrille.service'] === 'vault')
      .map(({ attributes, value }) => [attributes['quadrille.database'], value]),
  );
}

scenario("branches in doubt are counted in each of a service's databases, and told to the tools", async (rig) => {
  const [own, ledger] = await Promise.all([openDatabase(rig, 'postgres'), openDatabase(rig, 'postgres')]);
  const vault = await startService(rig, 'vault', own.url, { serves: true, databases: { ledger: ledger.url } });
  await eventually(async () => expect(await gauge('quadrille.branches.in_doubt')).toEqual({ vault: 0, ledger: 0 }));

  const [id, teller] = [newId(), courier(rig, 'tcp', vault.address)];
  await teller.call({ account: 'a', by: 1 }, id);
  await ledger.sql(`BEGIN; UPDATE accounts SET balance = 0; PREPARE TRANSACTION 'quadrille ${id} former quadrille 0'`);
  const blocked = Promise.all([1, 2, 3].map(() => own.sql(`UPDATE accounts SET balance = 0 WHERE id = 'a'`)));
  await eventually(async () => {
    expect(await gauge('quadrille.branches.in_doubt')).toEqual({ vault: 1, ledger: 1 });
    expect(await gauge('quadrille.branches.blocked')).toEqual({ vault: 3, ledger: 0 });
    const [{ report }] = await own.sql('SELECT report FROM quadrille.heartbeats');
    expect(report.warnings).toEqual([expect.stringContaining('ledger has 1 branch in doubt')]);
  });
  await teller.send({ kind: 'finish', ids: [id], outcome: 'aborted' });
  await blocked;
});

test('such a service starts in the test kit, which runs no atomic transaction', async () => {
  @Controller()
  class Nothing {}
  const teller = service('teller', Nothing, { imports: [AtomicModule.forRoot()] });
  const world = await startWorld(defineSystem({ services: { teller } }));
  try {
    await expect(world.get(Atomic).transaction(() => {})).rejects.toThrow('as it never is in the test kit');
  } finally {
    await world.stop();
  }
});
