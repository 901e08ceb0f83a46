import { Body, Controller, Get, Module, NotFoundException, Param, Put } from '@nestjs/common';
import { Action, Outbox, Step, type StepContext } from 'quadrille';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import * as events from './events.js';
import { infrastructure, parse } from './service.js';

@Entity('orders')
export class Order {
  @PrimaryColumn('varchar') id!: string;
  @Column('text') status!: 'pending' | 'approved' | 'rejected';
}

@Controller('orders')
export class Orders {
  constructor(
    private readonly outbox: Outbox,
    private readonly database: DataSource,
  ) {}

  @Put(':id')
  @Action({ emits: [events.OrderPlaced], schedules: [events.DeadlinePassed] })
  async place(@Param('id') id: string, @Body() body: object): Promise<void> {
    const order = parse(events.orderSchema, { ...body, orderId: id });
    await this.outbox.transaction(id, async (tx) => {
      if (await tx.manager.existsBy(Order, { id })) return; // A repeated request.
      await tx.manager.insert(Order, { id, status: 'pending' });
      tx.emit(events.OrderPlaced, order);
      tx.schedule(events.DeadlinePassed, order, { after: 5 * 60_000 });
    });
  }

  @Get(':id')
  async read(@Param('id') id: string): Promise<Order> {
    const order = await this.database.manager.findOneBy(Order, { id });
    if (!order) throw new NotFoundException();
    return order;
  }

  @Step({ on: events.CreditReserved, emits: [events.OrderApproved] })
  async approve(order: events.OrderData, tx: StepContext): Promise<void> {
    if (await decide(tx, 'approved')) tx.emit(events.OrderApproved, order);
  }

  @Step({ on: events.CreditRefused, emits: [events.OrderRejected] })
  @Step({ on: events.DeadlinePassed, emits: [events.OrderRejected] })
  async reject(order: events.OrderData, tx: StepContext): Promise<void> {
    if (await decide(tx, 'rejected')) tx.emit(events.OrderRejected, order);
  }
}

/** The answer and the deadline can race. Only the first decides. */
async function decide(tx: StepContext, status: Order['status']): Promise<boolean> {
  tx.unschedule(events.DeadlinePassed);
  const { affected } = await tx.manager.update(Order, { id: tx.sagaId, status: 'pending' }, { status });
  return affected === 1;
}

@Module({ imports: infrastructure('orders', Order), controllers: [Orders] })
export class OrdersModule {}
