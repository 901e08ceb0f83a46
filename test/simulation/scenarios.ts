import { defineScenario, type Scene, type World } from 'quadrille/testing';
import {
  type CancellationReason,
  OrderCancelled,
  OrderClosed,
  OrderPaid,
  type OrderStatus,
  type PaymentMethod,
  PaymentRefunded,
} from '#contracts';
import { Fulfilments } from '../../apps/merchant/src/fulfilments/fulfilments.js';
import { Checkout } from '../../apps/order/src/checkout/checkout.js';
import { Charges } from '../../apps/payment/src/charges/charges.js';
import { CreditLines } from '../../apps/payment/src/credit/credit-lines.js';
import { Payments } from '../../apps/payment/src/payments/payments.js';
import { ada, bob, lamp, lampShop, type Product, register, rug, rugShop, stock } from './cast.js';

export { system } from './system.js';

const VISA = card('pm_card_visa');

export const happyPath = defineScenario({
  name: 'happy path',
  given: (world) => adaOrders(world, [lamp], VISA),
  actors: { 'the lamp shop': fulfils(lampShop) },
  deadlines: 'last',
  always: { 'the order is delivered': delivered },
});

export const decline = defineScenario({
  name: 'decline',
  given: (world) => adaOrders(world, [lamp], card('pm_card_chargeDeclined')),
  always: { 'the order is never paid': (scene) => !paid(scene) },
  sometimes: { 'the decline cancels the order': cancelledFor('payment_declined') },
});

export const cancelAgainstPay = defineScenario({
  name: 'cancel against pay',
  given: (world) => adaOrders(world, [lamp]),
  actors: {
    Ada: { 'pays by card': (scene, orderId) => scene.get(Payments).pay(ada, orderId, VISA) },
    'Ada, in another tab': { 'cancels the order': (scene, orderId) => scene.get(Checkout).cancel(ada, orderId) },
  },
  deadlines: 'last',
  sometimes: {
    'the payment wins': paid,
    'the cancellation wins, and the card was charged all the same': (scene) => !paid(scene) && refunded(scene),
  },
});

export const deadlineAgainstCharge = defineScenario({
  name: 'deadline against charge',
  given: (world) => adaOrders(world, [lamp], VISA),
  sometimes: {
    'the charge wins': paid,
    'the deadline wins, and the card was charged all the same': (scene) =>
      cancelledFor('payment_timeout')(scene) && refunded(scene),
  },
});

export const twoMerchants = defineScenario({
  name: 'two merchants',
  given: (world) => adaOrders(world, [lamp, rug], VISA),
  actors: {
    'the lamp shop': fulfils(lampShop),
    'the rug shop': { 'rejects the order': moves(rugShop, 'Cancelled') },
    Ada: { 'cancels the order': (scene, orderId) => scene.get(Checkout).cancel(ada, orderId) },
  },
  // Every schedule takes over a minute, which `npm run simulate` spends only when it is given the name.
  runs: process.env.SIMULATE_BRIEFLY ? 100 : undefined,
  always: {
    'every lamp that is delivered has left the shelf': async (scene) => {
      const [shelf] = await scene.query('inventory', 'SELECT on_hand FROM stock WHERE product_id = $1', [
        lamp.productId,
      ]);
      return shelf?.on_hand === lamp.stockQuantity - Number(delivered(scene));
    },
  },
  sometimes: { 'one share is delivered and the other refunded': (scene) => delivered(scene) && refunded(scene) },
});

export const lastUnit = defineScenario({
  name: 'two buyers for the last unit',
  async given(world) {
    const last = { ...lamp, stockQuantity: 1 };
    await stock(world, last);
    await register(world, bob);
    await world.get(CreditLines).setLimit(bob, lamp.price);
    await place(world, ada, [last], VISA);
    await place(world, bob, [last], { method: 'credit' });
  },
  deadlines: 'last',
  always: {
    'one buys it and the other is told that it is gone': (scene) =>
      scene.events(OrderPaid).length === 1 && cancelledFor('out_of_stock')(scene),
  },
  sometimes: {
    'Ada gets it': (scene) => scene.events(OrderPaid)[0]?.customerId === ada,
    'Bob gets it': (scene) => scene.events(OrderPaid)[0]?.customerId === bob,
  },
});

export const challengeAgainstDeadline = defineScenario({
  name: '3-D Secure against the deadline',
  given: (world) => adaOrders(world, [lamp], card('pm_card_threeDSecure2Required')),
  actors: {
    Ada: {
      async 'passes the challenge'(scene, orderId) {
        const { id } = await scene.get(Payments).get({ id: ada, role: 'customer' }, { orderId });
        await scene.get(Charges).answerChallenge(ada, id, true);
      },
    },
  },
  sometimes: {
    'the challenge is passed in time': paid,
    'it is passed too late, and refunded': (scene) => !paid(scene) && refunded(scene),
    'the charge is stopped': (scene) => !paid(scene) && !refunded(scene),
  },
});

export const silentMerchants = defineScenario({
  name: 'two merchants who never answer',
  async given(world) {
    await adaOrders(world, [lamp, rug], VISA);
    await world.settle();
  },
  always: { 'both shares are refunded': (scene) => scene.events(PaymentRefunded).length === 2 },
});

export const scenarios = [
  happyPath,
  decline,
  cancelAgainstPay,
  deadlineAgainstCharge,
  twoMerchants,
  lastUnit,
  challengeAgainstDeadline,
  silentMerchants,
];

function card(paymentMethodId: string): PaymentMethod {
  return { method: 'card', paymentMethodId };
}

/** Gives the order's id. Nobody has heard of the order yet. */
async function adaOrders(world: World, products: Product[], payment?: PaymentMethod): Promise<string> {
  await stock(world, ...products);
  return place(world, ada, products, payment);
}

async function place(scene: Scene, customerId: string, products: Product[], payment?: PaymentMethod): Promise<string> {
  const items = products.map(({ productId }) => ({ productId, quantity: 1 }));
  return (await scene.get(Checkout).place(customerId, { items, payment, shippingAddress: '12 Harbour Street' })).id;
}

function moves(merchantId: string, status: OrderStatus) {
  return (scene: Scene, orderId: string) => scene.get(Fulfilments).move(merchantId, orderId, status);
}

function fulfils(merchantId: string) {
  return {
    'accepts the order': moves(merchantId, 'Confirmed'),
    'prepares it': moves(merchantId, 'Preparing'),
    'has it ready': moves(merchantId, 'ReadyForPickup'),
    'ships it': moves(merchantId, 'InTransit'),
    'delivers it': moves(merchantId, 'Delivered'),
  };
}

function paid(scene: Scene): boolean {
  return scene.events(OrderPaid).length > 0;
}

function refunded(scene: Scene): boolean {
  return scene.events(PaymentRefunded).length > 0;
}

function delivered(scene: Scene): boolean {
  return scene.events(OrderClosed).some(({ status }) => status === 'Delivered');
}

function cancelledFor(reason: CancellationReason) {
  return (scene: Scene): boolean => scene.events(OrderCancelled).some((order) => order.reason === reason);
}
