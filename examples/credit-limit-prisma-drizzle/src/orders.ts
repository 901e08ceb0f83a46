import { Body, Controller, Get, Module, NotFoundException, Param, Put } from '@nestjs/common';
import { Action, Outbox, QuadrilleModule, Step, type StepContext } from 'quadrille';
import { prisma } from 'quadrille/prisma';
import * as events from './events.js';
import type { Order, Prisma, Status } from './generated/client.js';
import { PrismaModule, PrismaService } from './prisma.js';
import { parse, settings } from './service.js';

type Context = StepContext<Prisma.TransactionClient>;

@Controller('orders')
export class Orders {
  constructor(
    private readonly outbox: Outbox<Prisma.TransactionClient>,
    private readonly database: PrismaService,
  ) {}

  @Put(':id')
  @Action({ emits: [events.OrderPlaced], schedules: [events.DeadlinePassed] })
  async place(@Param('id') id: string, @Body() body: object): Promise<void> {
    const order = parse(events.orderSchema, { ...body, orderId: id });
    await this.outbox.transaction(id, async (tx) => {
      if (await tx.manager.order.findUnique({ where: { id } })) return; // A repeated request.
      await tx.manager.order.create({ data: { id } });
      tx.emit(events.OrderPlaced, order);
      tx.schedule(events.DeadlinePassed, order, { after: 5 * 60_000 });
    });
  }

  @Get(':id')
  async read(@Param('id') id: string): Promise<Order> {
    const order = await this.database.order.findUnique({ where: { id } });
    if (!order) throw new NotFoundException();
    return order;
  }

  @Step({ on: events.CreditReserved, emits: [events.OrderApproved] })
  async approve(order: events.OrderData, tx: Context): Promise<void> {
    if (await decide(tx, 'approved')) tx.emit(events.OrderApproved, order);
  }

  @Step({ on: events.CreditRefused, emits: [events.OrderRejected] })
  @Step({ on: events.DeadlinePassed, emits: [events.OrderRejected] })
  async reject(order: events.OrderData, tx: Context): Promise<void> {
    if (await decide(tx, 'rejected')) tx.emit(events.OrderRejected, order);
  }
}

/** The answer and the deadline can race. Only the first decides. */
async function decide(tx: Context, status: Status): Promise<boolean> {
  tx.unschedule(events.DeadlinePassed);
  const { count } = await tx.manager.order.updateMany({
    where: { id: tx.sagaId, status: 'pending' },
    data: { status },
  });
  return count === 1;
}

@Module({
  imports: [
    PrismaModule,
    QuadrilleModule.forRootAsync({
      service: 'orders',
      sagas: [events.ordering],
      database: prisma(PrismaService),
      useFactory: settings,
    }),
  ],
  controllers: [Orders],
})
export class OrdersModule {}
