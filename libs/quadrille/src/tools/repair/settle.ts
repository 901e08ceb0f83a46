import { counted } from '../../util/wording.js';
import { RepairError } from '../admin/repair-error.js';
import { inDatabases } from '../admin/system.js';
import { unique } from '../manifest/graph.js';
import type { Draft, Planning, Requested } from './plan.js';
import { homeOf, isUnknown, sagaIdsOf, sift, timelinesOf, UNKNOWN_SAGA } from './subjects.js';

/** Settling changes no saga. It records that a person has put it right, so that it is no longer reported. */
export async function planSettling(planning: Planning, request: Requested<'settle'>): Promise<Draft> {
  const { system } = planning;
  const sagaIds = sagaIdsOf(request);
  // Read before the timelines, so that nothing is settled which those do not show.
  const unsettled = await inDatabases(system, async ({ service, repairs }) =>
    (await repairs.itemsOfSagas(sagaIds)).filter((item) => item.unsettled).map((item) => ({ ...item, service })),
  );
  const bySaga = Map.groupBy(unsettled.flat(), ({ sagaId }) => sagaId);
  const sagas = await timelinesOf(planning, sagaIds);
  const [error] = sagas[0]!.errors;
  if (error) throw new RepairError(`Nothing is settled while a database cannot be read. ${error}`);

  const { chosen, skipped } = sift(sagas, (saga) => {
    const items = bySaga.get(saga.id) ?? [];
    if (isUnknown(saga)) return UNKNOWN_SAGA;
    if (saga.deadLetters.length > 0) return `Retry or discard its dead letter ${saga.deadLetters[0]} first.`;
    // A key that is no saga's waits for nothing, and can have its discards cleared all the same.
    if (!saga.canSettle && (items.length === 0 || saga.waitingFor))
      return `It cannot be settled as it stands. ${saga.summary}`;
    const services = items.length > 0 ? unique(items.map(({ service }) => service)) : [homeOf(planning, saga)];
    return { sagaId: saga.id, services, items, what: saga.summary };
  });
  const touches = chosen.flatMap(({ sagaId, services, what }) =>
    services.map((service) => ({ service, sagaId, what })),
  );
  return {
    summary: `Mark ${counted(chosen.length, 'saga')} settled.`,
    touches,
    skipped,
    warnings: ['This runs nothing and undoes nothing. It records that someone has put things right by other means.'],
    identity: chosen.map(({ sagaId, items }) => [sagaId, items.map(({ seq }) => seq)]),
    async apply(repair): ReturnType<Draft['apply']> {
      await inDatabases(
        system,
        ({ service, repairs }) => {
          const own = chosen.filter(({ services }) => services.includes(service));
          const items = own.flatMap((saga) => saga.items).filter((item) => item.service === service);
          return repairs.settle(
            own.map(({ sagaId }) => sagaId),
            items.map(({ seq }) => seq),
            repair,
          );
        },
        touches.map(({ service }) => service),
      );
      return { touched: touches.length, outcome: `Marked ${counted(chosen.length, 'saga')} settled.` };
    },
  };
}
