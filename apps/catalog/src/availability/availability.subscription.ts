import { StockChanged } from '#contracts';
import { Controller } from '@nestjs/common';
import { type ReceivedEvent, Subscription } from 'quadrille';
import { DataSource } from 'typeorm';
import { recordAvailability, type StockLevel } from './availability.js';

/** Apart from the search feed, so that product pages stay current while Elasticsearch is down. */
@Controller()
export class AvailabilitySubscription {
  constructor(private readonly database: DataSource) {}

  @Subscription({ name: 'availability', on: [StockChanged], linger: 250 })
  async record(events: ReceivedEvent<StockLevel>[]): Promise<void> {
    await recordAvailability(
      this.database.manager,
      events.map((event) => event.data),
    );
  }
}
