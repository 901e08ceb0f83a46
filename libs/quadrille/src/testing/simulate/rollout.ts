import { describe } from '../../util/errors.js';
import { familyOf, type Move } from '../kit/move.js';
import { eventsOf, handles, type Network } from '../kit/network.js';
import type { Saved } from '../kit/parts/part.js';
import { StartError } from '../kit/running-system.js';
import type { Delivery, State } from '../kit/state.js';
import type { Update } from '../kit/update.js';

/** The next move of a rolling update. Its `service` is the version that must have no task under way. */
export function rollout(state: State, update: Update, network: Network): Move | undefined {
  const { before, old, next } = update;
  const common = {
    kind: 'action',
    family: familyOf(before.name, '(update)'),
    who: before.name,
    lane: `update ${before.name}`,
  } as const;
  if (state.serving.includes(old)) {
    return {
      ...common,
      name: `retire ${before.name}`,
      service: old,
      after: (then) => ({ ...then, serving: then.serving.filter((service) => service !== old) }),
      tell: () => 'the old version stops',
    };
  }
  if (!state.serving.includes(before)) return undefined;
  return {
    ...common,
    name: `deploy ${before.name}`,
    service: before,
    parts: before.parts,
    run: (notes) =>
      update.deploy(state).catch((error: unknown) => {
        if (!(error instanceof StartError)) throw error;
        notes.thrown = { error: error.cause };
      }),
    after(then, { result, thrown }): State {
      if (thrown) {
        const cause = thrown.error;
        return {
          ...then,
          broken: { name: `The new version of ${before.name} does not start`, detail: describe(cause), cause },
        };
      }
      const { snapshot, sent = [] } = result as Saved;
      const snapshots = new Map(
        Array.from(then.snapshots, (entry) =>
          entry[0] === before.database ? ([next.database, snapshot] as const) : entry,
        ),
      );
      const serving = then.serving.flatMap((service) => (service === before ? [old, next] : service));
      return network.send({ ...then, snapshots, serving }, sent, false);
    },
    tell: () => 'the new version migrates the database, and starts beside the old',
  };
}

/**
 * Adds what the scene has left for the new version alone: the events since it `settled`, and all those of a topic that
 * is new to the service, which a consumer reads from its start.
 */
export function withBacklog(state: State, { before }: Update, network: Network, settled: number): State {
  const isDue = ({ reader, event }: Delivery, at: number): boolean =>
    handles(before, reader, event)
      ? state.pending.some((one) => one.event === event && one.reader.name === reader.name)
      : at >= settled || !eventsOf(before, reader).some(({ topic }) => topic === event.message.topic);
  const isOwn = ({ reader }: Delivery): boolean => reader.service === before.name;
  const own = state.events.flatMap((event, at) =>
    network.deliveriesOf(event).filter((one) => isOwn(one) && isDue(one, at)),
  );
  return { ...state, pending: [...state.pending.filter((delivery) => !isOwn(delivery)), ...own] };
}
