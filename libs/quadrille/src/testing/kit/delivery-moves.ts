import { familyOf, type Move } from './move.js';
import { eventsOf, handles, heads, type Network } from './network.js';
import type { Service } from './service.js';
import { type Delivery, outletOf, type State } from './state.js';
import { handling, itemOf } from './telling.js';
import { transmit } from './transmit.js';

/** A delivery, and the version of its service that gets it. */
export interface Receipt {
  readonly delivery: Delivery;
  readonly service: Service;
}

/** The relays' moves. */
export function publications(state: State, network: Network): Move[] {
  return heads(state.unpublished, outletOf).map((event) => ({
    kind: 'work',
    name: `publish ${event.id}`,
    family: familyOf('relay', event.type),
    who: event.source,
    key: event.message.key,
    after: (next) => network.publish(next, event),
    tell: (_, name) => `its relay publishes ${name(itemOf(event))}`,
  }));
}

export function nextDeliveries(state: State): Receipt[] {
  return heads(state.pending, ({ stream }) => stream).flatMap((delivery) => receiptsOf(state, delivery));
}

/**
 * Kafka gives a partition to any replica that reads its topic, even one that does not handle the event. A subscription
 * then leaves the event to the version that does.
 */
export function receiptsOf({ serving }: State, delivery: Delivery): Receipt[] {
  const { reader, event } = delivery;
  const reading = serving.filter(
    (service) =>
      service.name === reader.service && eventsOf(service, reader).some(({ topic }) => topic === event.message.topic),
  );
  const able = reader.subscription === undefined ? [] : reading.filter((service) => handles(service, reader, event));
  return (able.length > 0 ? able : reading).map((service) => ({ delivery, service }));
}

export function deliver(receipt: Receipt): Move {
  const { delivery, service } = receipt;
  const { reader, event } = delivery;
  const isForSteps = reader.subscription === undefined;
  return receive('work', 'deliver', receipt, {
    locks: isForSteps ? 'its saga' : 'unknown',
    // A step's failure is stored as a job. A subscription's leaves the event where it was.
    after: (state, { thrown }) =>
      thrown && !isForSteps
        ? state
        : {
            ...state,
            pending: state.pending.filter((other) => other !== delivery),
            delivered: [...state.delivered, delivery],
          },
    tell: (effect, name) => {
      const what = name(itemOf(event));
      const reaction = isForSteps && effect.ran.length === 0 ? service.registry.reactions.get(event.type) : undefined;
      if (reaction?.joins[0]) return `receives ${what}, which completes no join`;
      return reaction?.task ? `receives ${what}, for ${reaction.task.handler}` : handling(what, effect);
    },
  });
}

export function crashDuring(receipt: Receipt): Move {
  return receive('fault', 'crash', receipt, {
    interrupts: deliver(receipt),
    tell: (effect, name) => `${handling(name(itemOf(receipt.delivery.event)), effect)}, and crashes before the commit`,
  });
}

/** What follows when a consumer crashes after its commit, or a relay after its send. */
export function deliverAgain(receipt: Receipt): Move {
  return receive('fault', 'again', receipt, {
    repeats: receipt.delivery,
    tell: (effect, name) => `${handling(name(itemOf(receipt.delivery.event)), effect)} a second time`,
  });
}

function receive(
  kind: Move['kind'],
  verb: 'deliver' | 'crash' | 'again',
  { delivery, service }: Receipt,
  details: Pick<Move, 'tell'> & Partial<Move>,
): Move {
  const { reader, event } = delivery;
  const subscription = reader.subscription && service.registry.subscriptions.get(reader.subscription);
  return {
    kind,
    name: `${verb} ${event.id} ${reader.name}${service.version ?? ''}`,
    family: familyOf(service.name, event.type),
    service,
    parts: service.parts,
    who: service.id,
    lane: `${reader.name} ${event.message.topic}${service.version ?? ''}`,
    key: event.message.key,
    input: event.fingerprint,
    // The same as the name of the job that a failed step becomes.
    cause: `${reader.subscription ?? 'step'} ${event.id}`,
    mayThrow: subscription !== undefined,
    run: async (): Promise<void> => {
      const message = await transmit(delivery, service);
      return subscription
        ? service.control.callSubscription(subscription, message)
        : service.control.deliver(message, { crash: verb === 'crash' });
    },
    ...details,
  };
}
