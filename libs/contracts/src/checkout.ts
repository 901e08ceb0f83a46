import { defineSaga } from 'quadrille';
import { FulfilmentCancelled } from './fulfilments.js';
import { OrderCancelled, OrderClosed, OrderCreated } from './orders.js';
import { PaymentRefunded } from './payments.js';

export const checkout = defineSaga({
  name: 'checkout',
  startsWith: OrderCreated,
  endsWith: [OrderClosed, OrderCancelled],
  compensatesWith: [FulfilmentCancelled, PaymentRefunded],
});
