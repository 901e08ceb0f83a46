import { Controller } from '@nestjs/common';
import { type ReceivedEvent, Subscription } from 'quadrille';
import { OrderCancellationRequested, OrderCancelled, OrderClosed, OrderPaid, OrderUpdated } from '#contracts';
import { Throttle } from '../checkout/throttle.js';
import { OrderFeeds } from './order-feeds.js';

@Controller()
export class OrderSubscription {
  constructor(
    private readonly feeds: OrderFeeds,
    private readonly throttle: Throttle,
  ) {}

  @Subscription({
    name: 'feeds',
    on: [OrderPaid, OrderCancelled, OrderCancellationRequested, OrderUpdated, OrderClosed],
    live: true,
  })
  signal(events: ReceivedEvent[]): void {
    for (const orderId of new Set(events.map((event) => event.key))) {
      this.feeds.signals.send(orderId);
      this.throttle.window.gotThrough(orderId);
    }
  }
}
