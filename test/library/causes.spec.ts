import { defineEvent } from 'quadrille';
import { findEvents, readTimelines } from 'quadrille/history';
import { joinManifests } from 'quadrille/manifests';
import { Participant } from '../../libs/quadrille/src/engine/participant.js';
import { manifestOf } from '../../libs/quadrille/src/tools/manifest/from-declarations.js';
import { systemOf } from './support/operator.js';
import { action, dance, Echoed, Moved, Opened, Refused, step, task, Timer } from './support/program.js';
import { scenario } from './support/rig.js';

const Later = defineEvent({ type: 'later', key: Timer.key, schema: Timer.schema });

scenario('hangs what follows scheduled events under the leg that began them, once their jobs are gone', async (rig) => {
  const scheduledIds: string[] = [];
  const { app, emit } = await rig.start({
    handlers: [
      action({ emits: [Opened, Moved] }),
      step({ on: Moved, schedules: [Timer] }, (leg, tx) =>
        tx.schedule(Timer, leg, { id: `${leg.n}`, after: 3_600_000 }),
      ),
      step({ on: Timer, emits: [Echoed], schedules: [Later] }, (leg, tx) => {
        scheduledIds.push(tx.event.id);
        tx.emit(Echoed, leg);
        tx.schedule(Later, leg, { id: `${leg.n}` });
      }),
      task({ on: Later, emits: [Refused] }, (leg, task) => task.commit((tx) => tx.emit(Refused, leg))),
    ],
  });
  await emit(Opened, { key: 'trip' });
  for (const n of [1, 2]) await emit(Moved, { key: 'trip', n });
  await rig.until('quadrille.jobs', 2);
  await rig.sql('UPDATE quadrille.jobs SET due_at = now()');
  await rig.until('quadrille.jobs', 0);
  await rig.until('quadrille.outbox', 0);

  const { declarations } = app.get(Participant).options.registry;
  const choreography = joinManifests([manifestOf({ identity: { service: 'dancer', sagas: [dance] }, declarations })]);
  const events = await findEvents({ kafka: rig.kafka, choreography }, 'trip');
  const [{ entries }] = await readTimelines(systemOf(rig), new Map([['trip', events]]), { choreography });
  expect(
    entries.slice(1).map(({ event, depth, through }) => [event.type, JSON.parse(event.payload).n, depth, through]),
  ).toEqual(
    [1, 2].flatMap((n) => [
      ['moved', n, 0, undefined],
      ['echoed', n, 1, 'timer'],
      ['refused', n, 1, 'later'],
    ]),
  );

  // On the wire, the cause is still the scheduled event, and that still has a version 7 UUID.
  const echoes = events.filter(({ type }) => type === 'echoed');
  expect(echoes.map(({ causationId }) => causationId).sort()).toEqual(scheduledIds.sort());
  for (const id of scheduledIds) expect(id).toMatch(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
});
