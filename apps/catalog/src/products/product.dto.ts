import { MAX_STOCK } from '#contracts';
import { Field } from '#service';

export const MAX_CATEGORY_LENGTH = 60;

const name = Field.text({ example: 'Cast iron teapot' });
const description = { min: 0, max: 5000, nullable: true };
const category = { min: 0, max: MAX_CATEGORY_LENGTH, nullable: true, example: 'Kitchen' };
const price = Field.integer({ min: 1, max: 1e12, description: 'In minor units, such as cents.', example: 4200 });
const stockQuantity = { max: MAX_STOCK, example: 25 };

export abstract class ProductDetails {
  @name
  name!: string;

  @price
  price!: number;

  @Field.text({ ...description, optional: true })
  description?: string | null;

  @Field.text({ ...category, optional: true })
  category?: string | null;

  @Field.url({ optional: true, nullable: true })
  imageUrl?: string | null;
}

export class NewProduct extends ProductDetails {
  @Field.integer({ ...stockQuantity, description: 'The first stock. Change it later through /api/inventory.' })
  stockQuantity!: number;
}

/** Replaces the details, so one that is left out is cleared. */
export class ChangedProduct extends ProductDetails {
  @Field.integer({ ...stockQuantity, optional: true, description: 'Ignored. Set stock through /api/inventory.' })
  stockQuantity?: number;

  @Field.dateTime({ optional: true, description: 'The `updatedAt` that you last read. A later one by now is a 409.' })
  expectedUpdatedAt?: string;
}

export class ProductView {
  @Field.uuid()
  id!: string;

  @Field.uuid()
  merchantId!: string;

  @name
  name!: string;

  @Field.text(description)
  description!: string | null;

  @Field.text(category)
  category!: string | null;

  @Field.url({ nullable: true })
  imageUrl!: string | null;

  @price
  price!: number;

  @Field.integer({ description: 'Units that can be ordered, as inventory last reported.' })
  available!: number;

  @Field.boolean()
  inStock!: boolean;

  @Field.boolean({ optional: true, description: 'There while its merchant keeps it off the market.' })
  paused?: boolean;

  @Field.dateTime()
  createdAt!: string;

  @Field.dateTime({ description: 'When the merchant last changed it. Stock does not count.' })
  updatedAt!: string;
}

export class LookupQuery {
  @Field.uuids({ max: 100 })
  ids!: string[];
}

export class RetiredProductView {
  @Field.uuid()
  id!: string;

  @name
  name!: string;
}

export class Lookup {
  @Field.list(ProductView)
  items!: ProductView[];

  @Field.list(RetiredProductView)
  retired!: RetiredProductView[];
}
