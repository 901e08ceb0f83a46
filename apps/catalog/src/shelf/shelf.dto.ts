import { After, Field, Next, PageOf, PageQuery } from '#service';
import { ProductView } from '../products/product.dto.js';

const SHELF_SORTS = ['newest', 'name', 'price_asc', 'price_desc', 'stock'] as const;

export class ShelfQuery extends PageQuery {
  @Field.text({ min: 0, optional: true, description: 'Words that must all be somewhere in the name or category.' })
  search?: string;

  @Field.integer({ optional: true, description: 'Only those with at most this many units available.' })
  maxAvailable?: number;

  @Field.boolean({ optional: true, description: 'Only those that are, or are not, paused.' })
  paused?: boolean;

  @Field.oneOf(SHELF_SORTS, { default: 'newest', description: '`stock` puts the fewest available first.' })
  sort: (typeof SHELF_SORTS)[number] = 'newest';

  @After()
  after?: string;
}

export class Shelf extends PageOf(ProductView) {
  @Next()
  next?: string;
}
