import { defineEvent, defineSaga } from 'quadrille';
import { z } from 'zod';

export const orderSchema = z.object({ orderId: z.string().max(100), customerId: z.string(), total: z.int32().min(1) });
export type OrderData = z.infer<typeof orderSchema>;

// Every event carries the order. Its key is the id of the saga.
const common = { schema: orderSchema, key: (order: OrderData): string => order.orderId };

export const OrderPlaced = defineEvent({ type: 'order.placed', topic: 'orders', ...common });
export const OrderApproved = defineEvent({ type: 'order.approved', topic: 'orders', ...common });
export const OrderRejected = defineEvent({ type: 'order.rejected', topic: 'orders', ...common });
export const CreditReserved = defineEvent({ type: 'credit.reserved', topic: 'credit', ...common });
export const CreditRefused = defineEvent({ type: 'credit.refused', topic: 'credit', ...common });
export const DeadlinePassed = defineEvent({ type: 'order.deadline-passed', ...common });

export const ordering = defineSaga({
  name: 'ordering',
  startsWith: OrderPlaced,
  endsWith: [OrderApproved, OrderRejected],
});
