// What the order service is in all three ways.
import { Body, ConflictException, Get, Inject, Param, Put, Query } from '@nestjs/common';
import { Column, DataSource, Entity, type EntityManager, Index, PrimaryColumn } from 'typeorm';
import { z } from 'zod';
import { name, type OrderData, parse } from './service.js';

const PRICES = { apple: 1000, orange: 2000, grape: 2500, mango: 5000, melon: 3000 };
type Fruit = keyof typeof PRICES;

const request = z.object({
  customerId: name,
  items: z
    .partialRecord(z.enum(Object.keys(PRICES) as Fruit[]), z.int().min(1).max(1000))
    .refine((items) => Object.keys(items).length > 0, 'Order at least one fruit.'),
});

@Entity('orders')
export class Order {
  @PrimaryColumn('varchar') id!: string;
  @Index() @Column('varchar') customerId!: string;
  @Column('int') total!: number;
  @Column('varchar') status!: 'pending' | 'approved' | 'refused';
}

export abstract class OrdersApi {
  @Inject(DataSource) private readonly database!: DataSource;

  /** Stores the order, unless it is there already, and waits for it to be approved or refused. */
  protected abstract decide(order: OrderData): Promise<void>;

  /** The caller chooses the id, so it can repeat the request. */
  @Put(':id')
  async place(@Param('id') id: string, @Body() body: unknown): Promise<Order> {
    const { customerId, items } = parse(request, body);
    const total = Object.entries(items).reduce((sum, [fruit, count]) => sum + PRICES[fruit as Fruit] * count, 0);
    await this.decide({ id: parse(name, id), customerId, total });
    const order = await this.database.manager.findOneByOrFail(Order, { id });
    if (order.customerId !== customerId || order.total !== total) throw new ConflictException('That id is taken.');
    return order;
  }

  @Get()
  list(@Query() query: unknown): Promise<Order[]> {
    const where = parse(z.object({ customerId: name }), query);
    return this.database.manager.find(Order, { where, order: { id: 'ASC' } });
  }
}

/** False for a repeated request. */
export async function addOrder(manager: EntityManager, order: OrderData): Promise<boolean> {
  const insert = manager
    .createQueryBuilder()
    .insert()
    .into(Order)
    .values({ ...order, status: 'pending' });
  return (await insert.orIgnore().returning('id').execute()).raw.length > 0;
}

/** False if the order has been decided already. */
export async function setStatus(manager: EntityManager, { id }: OrderData, status: Order['status']): Promise<boolean> {
  return (await manager.update(Order, { id, status: 'pending' }, { status })).affected === 1;
}
