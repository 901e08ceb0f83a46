import { type MiddlewareConsumer, Module, type NestModule, RequestMethod } from '@nestjs/common';
import { checkout } from '#contracts';
import { LiveFeeds, ServiceModule, Settings } from '#service';
import { CartController } from './cart/cart.controller.js';
import { Cart } from './cart/cart.entity.js';
import { Carts } from './cart/carts.js';
import { Attempts } from './checkout/attempts.js';
import { Backlog } from './checkout/backlog.js';
import { CheckoutController } from './checkout/checkout.controller.js';
import { Checkout } from './checkout/checkout.js';
import { Throttle, ThrottleMiddleware } from './checkout/throttle.js';
import { Order1797800000000 } from './migrations/1797800000000-order.js';
import { UnpaidOrders1798200000000 } from './migrations/1798200000000-unpaid-orders.js';
import { OrderFeeds } from './orders/order-feeds.js';
import { OrderController } from './orders/order.controller.js';
import { Order } from './orders/order.entity.js';
import { OrderSteps } from './orders/order.steps.js';
import { OrderSubscription } from './orders/order.subscription.js';
import { PAYMENT_DEADLINE_MS, readPaymentDeadline } from './orders/payment-deadline.js';
import { Product } from './pricing/product.entity.js';
import { ProductSubscription } from './pricing/product.subscription.js';
import { UnpaidOrders } from './unpaid/unpaid-orders.js';
import { UnpaidController } from './unpaid/unpaid.controller.js';

@Module({
  imports: [
    ServiceModule.forRoot({
      name: 'order',
      sagas: [checkout],
      entities: [Cart, Order, Product],
      migrations: [Order1797800000000, UnpaidOrders1798200000000],
    }),
  ],
  controllers: [
    CartController,
    CheckoutController,
    OrderController,
    OrderSteps,
    OrderSubscription,
    ProductSubscription,
    UnpaidController,
  ],
  providers: [
    Attempts,
    Backlog,
    Carts,
    Checkout,
    LiveFeeds,
    OrderFeeds,
    Throttle,
    UnpaidOrders,
    { provide: PAYMENT_DEADLINE_MS, inject: [Settings], useFactory: readPaymentDeadline },
  ],
})
export class OrderModule implements NestModule {
  configure(consumer: MiddlewareConsumer): void {
    consumer.apply(ThrottleMiddleware).forRoutes({ path: 'api/orders', method: RequestMethod.POST });
  }
}
