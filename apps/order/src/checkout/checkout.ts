import { Inject, Injectable } from '@nestjs/common';
import { Action, Outbox, type SagaTransaction } from 'quadrille';
import { DataSource } from 'typeorm';
import { OrderCancellationRequested, OrderCancelled, OrderCreated, OrderPaid } from '#contracts';
import { idempotencyKeyReused, Problem } from '#service';
import { takeCart } from '../cart/carts.js';
import type { Order } from '../orders/order.entity.js';
import { findOrder, insertOrder, noOrder, record } from '../orders/orders.js';
import { PAYMENT_DEADLINE_MS, PaymentDeadlinePassed } from '../orders/payment-deadline.js';
import { atVersion, progressOf } from '../orders/progress.js';
import { price, sameItems } from '../pricing/pricing.js';
import { listingsOf } from '../pricing/products.js';
import { UnpaidOrders } from '../unpaid/unpaid-orders.js';
import type { PlaceOrder } from './checkout.dto.js';
import { hashOf, orderIdFor } from './idempotency.js';

/** What a customer does: place an order, and cancel it. */
@Injectable()
export class Checkout {
  constructor(
    private readonly database: DataSource,
    private readonly outbox: Outbox,
    private readonly unpaid: UnpaidOrders,
    @Inject(PAYMENT_DEADLINE_MS) private readonly payWithin: number,
  ) {}

  /** Returns the order as it was when placed, also to a repeat of the same request with the same key. */
  @Action({ by: 'the customer', emits: [OrderCreated], schedules: [PaymentDeadlinePassed] })
  async place(customerId: string, request: PlaceOrder, idempotencyKey?: string): Promise<Order> {
    const id = orderIdFor(customerId, idempotencyKey);
    const requestHash = idempotencyKey === undefined ? null : hashOf(request);
    try {
      return await this.outbox.transaction(id, (tx) => this.create(tx, customerId, request, requestHash));
    } catch (error) {
      // A repeat always ends up here: on the taken id, or sooner if the cart or a price has changed since the first.
      const first = requestHash !== null && error instanceof Problem && (await findOrder(this.database.manager, id));
      if (!first) throw error;
      if (first.requestHash === requestHash) return atVersion(first, 1);
      throw idempotencyKeyReused();
    }
  }

  /** Cancels an unpaid order. For a paid one, asks its merchants, who cancel what they have not accepted yet. */
  @Action({ by: 'the customer', follows: [{ event: OrderCreated, optional: true }], emits: [OrderCancelled] })
  @Action({ by: 'the customer', follows: [{ event: OrderPaid, optional: true }], emits: [OrderCancellationRequested] })
  cancel(customerId: string, orderId: string): Promise<Order> {
    return this.outbox.transaction(orderId, async (tx) => {
      const order = await findOrder(tx.manager, orderId);
      if (order?.customerId !== customerId) return noOrder(orderId);

      const { status } = progressOf(order);
      if (status === 'Delivered') throw new Problem(409, 'The order has been delivered, so it cannot be cancelled.');
      if (status === 'Pending') return record(tx, order, { type: 'cancelled', reason: 'customer_request' });
      return record(tx, order, { type: 'cancellation-requested' });
    });
  }

  @Action({
    by: 'support',
    emits: [OrderCancelled, OrderCancellationRequested],
    operator: { description: 'Cancels an order whose customer has asked for that, as their own button would.' },
  })
  async cancelOnRequest(orderId: string): Promise<void> {
    const order = await findOrder(this.database.manager, orderId);
    await this.cancel(order?.customerId ?? noOrder(orderId), orderId);
  }

  private async create(
    tx: SagaTransaction,
    customerId: string,
    { items: wanted, shippingAddress, payment, expectedTotal, expectedItems }: PlaceOrder,
    requestHash: string | null,
  ): Promise<Order> {
    const items = wanted ?? (await takeCart(tx.manager, customerId));
    if (items.length === 0) throw new Problem(422, 'The cart is empty. Fill it, or give items.', { field: 'items' });
    if (expectedItems && !sameItems(expectedItems, items)) {
      throw new Problem(409, 'expectedItems differs from what would be ordered. Read the cart again.', {
        field: 'expectedItems',
      });
    }

    const { lines, totalAmount } = price(items, await listingsOf(tx.manager, items));
    if (expectedTotal !== undefined && expectedTotal !== totalAmount) {
      throw new Problem(409, `expectedTotal is ${expectedTotal}, but at today's prices the total is ${totalAmount}.`, {
        field: 'expectedTotal',
        extensions: { totalAmount },
      });
    }

    if (!payment && !(await this.unpaid.hasRoom(tx, customerId))) {
      const detail = `You have ${this.unpaid.limit} orders that wait for your payment, which is the limit. Pay or cancel one.`;
      throw new Problem(409, detail, { field: 'payment' });
    }

    const { sagaId: orderId, now: createdAt } = tx;
    const payBy = new Date(createdAt.getTime() + this.payWithin);
    const order: Order = {
      id: orderId,
      customerId,
      lines,
      shippingAddress,
      changes: [],
      requestHash,
      withPayment: payment !== undefined,
      payBy,
      createdAt,
    };
    if (!(await insertOrder(tx.manager, order))) {
      throw new Problem(409, 'This Idempotency-Key was resolved as having placed no order. Use a new key.', {
        field: 'Idempotency-Key',
      });
    }
    tx.emit(OrderCreated, { orderId, customerId, lines, totalAmount, payment });
    tx.schedule(PaymentDeadlinePassed, { orderId }, { at: payBy });
    return order;
  }
}
