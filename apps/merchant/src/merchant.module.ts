import { Module } from '@nestjs/common';
import { checkout } from '#contracts';
import { LiveFeeds, ServiceModule, Settings } from '#service';
import { Deliveries } from './carriers/deliveries.js';
import { EventController } from './carriers/event.controller.js';
import { ACCEPT_DEADLINE_MS, readAcceptDeadline } from './fulfilments/acceptance-deadline.js';
import { FulfilmentFeeds } from './fulfilments/fulfilment-feeds.js';
import { FulfilmentController } from './fulfilments/fulfilment.controller.js';
import { Fulfilment } from './fulfilments/fulfilment.entity.js';
import { FulfilmentSteps } from './fulfilments/fulfilment.steps.js';
import { FulfilmentSubscription } from './fulfilments/fulfilment.subscription.js';
import { Fulfilments } from './fulfilments/fulfilments.js';
import { Merchant1797800000000 } from './migrations/1797800000000-merchant.js';
import { Desk1798200000000 } from './migrations/1798200000000-desk.js';
import { ShopAnnouncer } from './shops/shop-announcer.js';
import { ShopController } from './shops/shop.controller.js';
import { Shop } from './shops/shop.entity.js';
import { Shops } from './shops/shops.js';

@Module({
  imports: [
    ServiceModule.forRoot({
      name: 'merchant',
      linger: 250,
      sagas: [checkout],
      entities: [Fulfilment, Shop],
      migrations: [Merchant1797800000000, Desk1798200000000],
    }),
  ],
  controllers: [EventController, FulfilmentController, FulfilmentSteps, FulfilmentSubscription, ShopController],
  providers: [
    Deliveries,
    FulfilmentFeeds,
    Fulfilments,
    LiveFeeds,
    ShopAnnouncer,
    Shops,
    { provide: ACCEPT_DEADLINE_MS, inject: [Settings], useFactory: readAcceptDeadline },
  ],
})
export class MerchantModule {}
