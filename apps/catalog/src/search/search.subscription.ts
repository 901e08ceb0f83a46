import { ProductCreated, ProductDeleted, ProductUpdated, StockChanged } from '#contracts';
import { Controller } from '@nestjs/common';
import { type ReceivedEvent, Subscription } from 'quadrille';
import { DataSource } from 'typeorm';
import { recordAvailability } from '../availability/availability.js';
import { SearchIndex } from './search-index.js';

@Controller()
export class SearchSubscription {
  constructor(
    private readonly database: DataSource,
    private readonly index: SearchIndex,
  ) {}

  /** An event only says which product to look at again, so a late or repeated one can bring nothing back. */
  @Subscription({ name: 'search', on: [ProductCreated, ProductUpdated, ProductDeleted, StockChanged], linger: 500 })
  async feed(events: ReceivedEvent<{ productId: string }>[]): Promise<void> {
    // The availability subscription may not have come this far yet.
    const levels = events.flatMap((event) => (event.is(StockChanged) ? [event.data] : []));
    await recordAvailability(this.database.manager, levels);
    await this.index.update(events.map((event) => event.data.productId));
  }
}
