import { defineEvent } from 'quadrille';
import { checkChoreography, joinManifests } from 'quadrille/manifests';
import { z } from 'zod';
import * as events from '#contracts';
import { breakingChanges } from '../../libs/quadrille/src/tools/check/changes.js';
import { snapshotOf } from '../../libs/quadrille/src/tools/check/snapshot.js';
import { manifestOf } from '../../libs/quadrille/src/tools/manifest/from-declarations.js';
import { readModule, rootModuleOf } from '../../libs/quadrille/src/tools/manifest/nest-module.js';
import config from '../../quadrille.config.js';
import { brief } from './trip.js';

const modules = [];

beforeAll(async () => {
  for (const [name, service] of Object.entries(config.services)) {
    if (service.module) modules.push(await readModule(await rootModuleOf(name, service)));
  }
});

/** What `check` says of the real marketplace when each declaration has been through `edit`. */
function findingsWith(edit) {
  const join = (change) =>
    joinManifests(
      modules.map((module) => manifestOf({ ...module, declarations: module.declarations.flatMap(change) })),
    );
  const edited = join(edit);
  return brief([...checkChoreography(edited), ...breakingChanges(snapshotOf(join((same) => same)), edited)]);
}

const without = (handler) => (declared) => (declared.handler === handler ? [] : declared);
const changing = (handler, options) => (declared) =>
  declared.handler === handler ? { ...declared, ...options } : declared;

function redefining(event, changes) {
  const changed = defineEvent({ ...event, ...changes });
  const swap = (value) => (Array.isArray(value) ? value.map(swap) : value === event ? changed : value);
  return (declared) => Object.fromEntries(Object.entries(declared).map(([option, value]) => [option, swap(value)]));
}

test('the marketplace has no findings', () => {
  expect(findingsWith((same) => same)).toEqual([]);
});

test.each([
  [
    'stock is never released',
    without('ReservationSteps.releaseOrder'),
    'no-compensation ReservationSteps.reserve order.created',
  ],
  [
    'stock is released when a card is declined, but not when the order times out',
    changing('ReservationSteps.releaseOrder', { on: events.PaymentFailed }),
    'no-compensation ReservationSteps.reserve order.created',
  ],
  [
    'stock is released by a plain step, which assumes a reservation',
    changing('ReservationSteps.releaseOrder', { kind: 'step', undoes: undefined }),
    'no-compensation ReservationSteps.reserve order.created',
  ],
  [
    'stock is released on the failure to reserve it',
    changing('ReservationSteps.releaseOrder', { on: events.InventoryFailed }),
    'idle-compensation ReservationSteps.releaseOrder inventory.failed',
  ],
  [
    'a charge for a cancelled order is not refunded',
    without('PaymentSteps.giveBack'),
    'no-compensation PaymentSteps.collect inventory.reserved',
  ],
  [
    'order never hears of a declined card',
    without('OrderSteps.cancelDeclined'),
    'unhandled PaymentSteps.collect payment.failed',
  ],
  [
    'order never closes when a merchant rejects it',
    without('OrderSteps.followCancellation'),
    'no-ending FulfilmentSteps.withdraw fulfilment.cancelled',
  ],
  [
    "a customer's request to cancel reaches no merchant",
    without('FulfilmentSteps.withdraw'),
    'unhandled Checkout.cancel order.cancellation-requested',
  ],
  [
    'an unpaid order holds its stock for ever',
    changing('Checkout.place', { schedules: [] }),
    'no-deadline Payments.pay inventory.reserved',
  ],
  [
    'the acceptance deadline passes and cancels nothing',
    changing('FulfilmentSteps.expire', { emits: [] }),
    'no-deadline Fulfilments.move order.paid',
  ],
  [
    'each refund asks for another',
    changing('OrderSteps.noteRefund', { emits: [events.OrderUpdated, events.OrderCancellationRequested] }),
    'cycle OrderSteps.noteRefund payment.refunded',
  ],
  [
    'order.paid gains a required field',
    redefining(events.OrderPaid, { schema: events.OrderPaid.schema.extend({ currency: z.string() }) }),
    'breaks-stored-events OrderSubscription.signal order.paid',
  ],
  [
    'payment.failed gains a reason that deployed consumers refuse',
    redefining(events.PaymentFailed, {
      schema: events.PaymentFailed.schema.extend({
        reason: z.enum([...events.PaymentFailed.schema.shape.reason.options, 'fraud']),
      }),
    }),
    'breaks-consumers PaymentSteps.collect payment.failed',
  ],
])('catches the planted bug: %s', (_, bug, finding) => {
  expect(findingsWith(bug)).toContain(finding);
});
