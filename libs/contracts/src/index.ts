export * from './accounts.js';
export * from './carriers.js';
export * from './checkout.js';
export * from './fulfilments.js';
export * from './inventory.js';
export * from './orders.js';
export * from './payments.js';
export * from './products.js';
export {
  amountOf,
  cancellationDetail,
  cancellationReason,
  fulfilmentStatus,
  MAX_STOCK,
  namedShortage,
  orderLine,
  orderStatus,
} from './values.js';
export type {
  CancellationDetail,
  CancellationReason,
  FulfilmentStatus,
  NamedShortage,
  OrderLine,
  OrderStatus,
  PaymentFailure,
  PaymentMethod,
} from './values.js';
