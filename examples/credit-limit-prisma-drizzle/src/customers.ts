import { Body, Controller, Inject, Module, Param, Put } from '@nestjs/common';
import { eq, sql } from 'drizzle-orm';
import { Compensation, QuadrilleModule, Step, type StepContext } from 'quadrille';
import { drizzle } from 'quadrille/drizzle';
import { z } from 'zod';
import { customers } from './customers.schema.js';
import { DATABASE, type Database, DrizzleModule, type Transaction } from './drizzle.js';
import { CreditRefused, CreditReserved, type OrderData, ordering, OrderPlaced, OrderRejected } from './events.js';
import { parse, settings } from './service.js';

@Controller('customers')
export class Customers {
  constructor(@Inject(DATABASE) private readonly database: Database) {}

  @Put(':id')
  async setLimit(@Param('id') id: string, @Body() body: object): Promise<void> {
    const { creditLimit } = parse(z.object({ creditLimit: z.int32().min(0) }), body);
    await this.database
      .insert(customers)
      .values({ id, creditLimit })
      .onConflictDoUpdate({ target: customers.id, set: { creditLimit } });
  }

  @Step({ on: OrderPlaced, emits: [CreditReserved], fails: [CreditRefused] })
  async reserve(order: OrderData, tx: StepContext<Transaction>): Promise<void> {
    // Quadrille locks the saga, not the customer, whose other orders may be running too.
    const [customer] = await tx.manager
      .select()
      .from(customers)
      .where(eq(customers.id, order.customerId))
      .for('update');
    if (!customer || customer.used + order.total > customer.creditLimit) return tx.emit(CreditRefused, order);
    await addToUsed(tx.manager, order.customerId, order.total);
    tx.emit(CreditReserved, order);
  }

  @Compensation({ undoes: OrderPlaced, on: OrderRejected })
  async release(order: OrderData, tx: StepContext<Transaction>): Promise<void> {
    await addToUsed(tx.manager, order.customerId, -order.total);
  }
}

async function addToUsed(tx: Transaction, id: string, amount: number): Promise<void> {
  await tx
    .update(customers)
    .set({ used: sql`${customers.used} + ${amount}` })
    .where(eq(customers.id, id));
}

@Module({
  imports: [
    DrizzleModule,
    QuadrilleModule.forRootAsync({
      service: 'customers',
      sagas: [ordering],
      database: drizzle(DATABASE),
      useFactory: settings,
    }),
  ],
  controllers: [Customers],
})
export class CustomersModule {}
