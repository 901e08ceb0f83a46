import { Controller } from '@nestjs/common';
import { type ReceivedEvent, Subscription } from 'quadrille';
import { FulfilmentAdvanced, FulfilmentCancelled, FulfilmentOpened, type FulfilmentStatus } from '#contracts';
import { FulfilmentFeeds } from './fulfilment-feeds.js';

@Controller()
export class FulfilmentSubscription {
  constructor(private readonly feeds: FulfilmentFeeds) {}

  @Subscription({
    name: 'feeds',
    on: [FulfilmentOpened, FulfilmentAdvanced, FulfilmentCancelled],
    live: true,
    linger: 100,
  })
  signal(events: ReceivedEvent<{ merchantId: string }>[]): void {
    for (const event of events) {
      this.feeds.signals.send(event.data.merchantId, { orderId: event.key, status: statusOf(event) });
    }
  }
}

function statusOf(event: ReceivedEvent): FulfilmentStatus {
  if (event.is(FulfilmentAdvanced)) return event.data.status;
  return event.is(FulfilmentCancelled) ? 'Cancelled' : 'PaymentReceived';
}
