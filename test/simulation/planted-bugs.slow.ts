import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { simulate, SimulationFailure, startWorld } from 'quadrille/testing';
import { type Edit, withCopy } from './plant.js';
import type * as Scenarios from './scenarios.js';

interface Bug {
  name: string;
  app: string;
  edits: Edit[];
  scenario: Exclude<keyof typeof Scenarios, 'system' | 'scenarios'>;
  /** What the report must say is wrong, and what its story must tell, in this order. */
  problem: string;
  story: string[];
}

const BUGS: Bug[] = [
  {
    name: 'no refund for a charge that lands after the cancellation',
    app: 'payment',
    edits: [
      ['charges/record-charge.ts', 'await refund(tx, payment, { amount: payment.amount });', 'return undefined;'],
    ],
    scenario: 'deadlineAgainstCharge',
    problem: 'Order #1 is Cancelled: its customer has paid 4000 and should have paid 0.',
    story: ['handles order.payment-deadline-passed', 'order.cancelled', 'ChargeTasks.charge records the result'],
  },
  {
    name: 'a release that assumes a reservation',
    app: 'inventory',
    edits: [
      ['reservations/reservation.steps.ts', '@Compensation({ undoes: OrderCreated,', '@Step({'],
      ['reservations/reservation.steps.ts', 'if (lines.length === 0) return;', 'const [{ productId }] = lines;'],
    ],
    scenario: 'lastUnit',
    problem: 'inventory fails to handle order.cancelled on every attempt',
    story: ['emits inventory.failed', 'ReservationSteps.releaseOrder handles order.cancelled; fails with'],
  },
  {
    name: 'a charge with no idempotency key',
    app: 'payment',
    edits: [['charges/charge.tasks.ts', 'reference: orderId,', 'reference: `${orderId} ${crypto.randomUUID()}`,']],
    scenario: 'happyPath',
    problem: 'its customer has paid 8000 and should have paid 4000.',
    story: ['charge calls the outside world', 'crashes before ChargeTasks.charge records', 'charge calls the outside'],
  },
  {
    name: 'a step that relies on order across topics',
    app: 'payment',
    edits: [
      [
        'payments/payment-saga.ts',
        'function noteReservation(tx: SagaTransaction, order: PricedOrder): Promise<void> {',
        `function noteReservation(tx: SagaTransaction, order: PricedOrder): Promise<void> {
           const known = await tx.manager.query('SELECT FROM payments WHERE order_id = $1', [order.orderId]);
           if (known.length === 0) return;`,
      ],
    ],
    scenario: 'happyPath',
    problem: 'Not true: the order is delivered',
    story: ['PaymentSteps.collect handles inventory.reserved', 'PaymentSteps.open handles order.created'],
  },
  {
    name: 'a refund with no idempotency key',
    app: 'payment',
    edits: [['refunds/refund.steps.ts', 'refund({ reference,', 'refund({ reference: crypto.randomUUID(),']],
    scenario: 'silentMerchants',
    problem: 'payment fails to handle payment.refund-due on every attempt',
    story: ['crashes before RefundSteps.refundCard records', 'refundCard calls the outside world'],
  },
  {
    name: "one merchant's deadline replacing the other's",
    app: 'merchant',
    edits: [['fulfilments/fulfilments.ts', '{ at: acceptBy, id: merchantId }', '{ at: acceptBy }']],
    scenario: 'silentMerchants',
    problem: 'A checkout saga never ends',
    story: ['1 d later, FulfilmentSteps.expire'],
  },
  {
    name: "releasing every merchant's stock when one rejects",
    app: 'inventory',
    edits: [['reservations/reservation.steps.ts', 'this.release({ orderId, merchantId }', 'this.release({ orderId }']],
    scenario: 'twoMerchants',
    problem: 'Not true: every lamp that is delivered has left the shelf',
    story: ['the lamp shop: delivers it'],
  },
  {
    name: 'a write on a query runner that was made beforehand',
    app: 'inventory',
    edits: [
      ['reservations/reservation.steps.ts', 'await reserve(tx.manager,', 'await reserve(this.runner.manager,'],
      [
        'reservations/reservation.steps.ts',
        'export class ReservationSteps {',
        'export class ReservationSteps { runner; constructor(database: DataSource) { this.runner = database.createQueryRunner(); }',
      ],
      ['reservations/reservation.steps.ts', '@Controller()', "import { DataSource } from 'typeorm'; @Controller()"],
    ],
    scenario: 'happyPath',
    problem: "escapes the saga's transaction",
    story: ['ReservationSteps.reserve handles order.created'],
  },
];

const APPS = ['order', 'inventory', 'payment', 'merchant'];

it.each(BUGS)(
  'catches $name',
  async ({ app, edits, scenario, problem, story }) => {
    const copy = {
      copied: [`apps/${app}/src`, 'test/simulation'],
      linked: ['libs', ...APPS.filter((other) => other !== app).map((other) => `apps/${other}`)],
      edits: edits.map(([file, ...change]): Edit => [`apps/${app}/src/${file}`, ...change]),
    };
    const planted = await withCopy(copy, (root) => import(join(root, 'test/simulation/scenarios.ts')));
    const world = await startWorld(planted.system);
    try {
      const failure = await simulate(world, planted[scenario]).catch((error: unknown) => error);
      expect(failure).toBeInstanceOf(SimulationFailure);
      const { report } = failure as SimulationFailure;
      expect(report.problems.join('\n')).toContain(problem);
      expect(report.story.join('\n')).toMatch(new RegExp(story.map(RegExp.escape).join('[^]*')));
      expect(report.warnings).toEqual([]);
    } finally {
      await world.stop();
    }
  },
  300_000,
);
