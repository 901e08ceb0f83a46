import { Controller, type Type } from '@nestjs/common';
import type { PoolClient } from 'pg';
import type { EventDefinition } from '../../../model/events/event.js';
import type { SagaTransaction } from '../../../model/handlers/contexts.js';
import { Action, Recurring, Step } from '../../../nest/decorators.js';
import type { Catalogue } from './catalogue.js';
import { Memory } from './memory.js';
import type { Role } from './sender.js';
import { ACTION_DUE, type DueAction, play, Turn } from './turn.js';

type Tx = SagaTransaction<PoolClient>;

/** One step for each event that it has to read, whatever the kinds of the handlers that the manifest has for that. */
export function controllersOf(role: Role): Type[] {
  const { catalogue } = role;
  const { handlers } = catalogue.manifest;
  const definitions = (types: string[]): EventDefinition[] =>
    [...new Set(types)].map((type) => catalogue.definition(type));
  const outputs = {
    emits: definitions(handlers.flatMap(({ emits, fails }) => [...emits, ...fails])),
    schedules: [ACTION_DUE, ...definitions(handlers.flatMap(({ schedules }) => schedules))],
  };
  const steps = typesRead(catalogue).map((type) => {
    const name =
      catalogue
        .handlersOf(type)
        .map((handler) => handler.name)
        .join(' and ') || 'read';
    return controller(name, Step({ on: catalogue.definition(type), ...outputs }), (data, tx) =>
      play(role, tx, (turn) => turn.handle(type, data)),
    );
  });
  const recurring = handlers.flatMap(({ name, on: [type], cron, timeZone }) => {
    if (cron === undefined) return [];
    const decorator = Recurring({ cron, timeZone, name: type!.replace(/^recurring\./, ''), ...outputs });
    return controller(name, decorator, (_period, tx) => new Turn(role, tx, Memory.empty(), true).handle(type!, {}));
  });
  return [
    ...steps,
    ...recurring,
    controller('action', Step({ on: ACTION_DUE, ...outputs }), (due, tx) =>
      play(role, tx, (turn) => turn.takeAction(due as DueAction)),
    ),
    controller('act', Action(outputs), () => undefined),
  ];
}

function typesRead(catalogue: Catalogue): string[] {
  const { service, handlers } = catalogue.manifest;
  const emitted = handlers.flatMap(({ emits, fails }) => [...emits, ...fails]);
  const handled = handlers.filter(({ kind, cron }) => kind !== 'subscription' && !cron).flatMap(({ on }) => on);
  const followed = handlers
    .flatMap(({ follows }) => follows.map(({ event }) => event))
    .filter((type) => !emitted.includes(type));
  const isKnown = (type: string): boolean => catalogue.isScheduled(type) || catalogue.topicOf(type) !== undefined;
  const unknown = [...handled, ...followed].find((type) => !isKnown(type) && !catalogue.declared(type));
  if (unknown !== undefined) {
    throw new Error(
      `the manifest of ${service} does not give the topic of ${unknown}. List its stand-in after a service that ` +
        `emits or reads that event, or add the event to the manifest's "events".`,
    );
  }
  // An ending stops its actions and its deadlines, whoever sends it.
  const waits = handlers.some(
    ({ follows, schedules }) => follows[0] ?? schedules.some((type) => catalogue.isDeadline(type)),
  );
  const endings = waits ? catalogue.endings.filter((type) => isKnown(type) && !emitted.includes(type)) : [];
  return [...new Set([...handled, ...followed, ...endings])];
}

/** Stories call its method `stand-in.NAME`. */
function controller(name: string, decorator: MethodDecorator, method: (data: unknown, tx: Tx) => unknown): Type {
  const owner = Object.defineProperty(class {}, 'name', { value: 'stand-in' });
  const descriptor = { value: method, writable: true, configurable: true };
  Object.defineProperty(owner.prototype, name, descriptor);
  decorator(owner.prototype, name, descriptor);
  Object.defineProperty(owner.prototype, name, descriptor);
  Controller()(owner);
  return owner;
}
