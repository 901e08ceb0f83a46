import { Body, Controller, Module, Param, Put } from '@nestjs/common';
import { Compensation, Step, type StepContext } from 'quadrille';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { z } from 'zod';
import { CreditRefused, CreditReserved, type OrderData, OrderPlaced, OrderRejected } from './events.js';
import { infrastructure, parse } from './service.js';

@Entity('customers')
export class Customer {
  @PrimaryColumn('varchar') id!: string;
  @Column('int') creditLimit!: number;
  @Column('int', { default: 0 }) used!: number;
}

@Controller('customers')
export class Customers {
  constructor(private readonly database: DataSource) {}

  @Put(':id')
  async setLimit(@Param('id') id: string, @Body() body: object): Promise<void> {
    const { creditLimit } = parse(z.object({ creditLimit: z.int32().min(0) }), body);
    await this.database.manager.upsert(Customer, { id, creditLimit }, ['id']);
  }

  @Step({ on: OrderPlaced, emits: [CreditReserved], fails: [CreditRefused] })
  async reserve(order: OrderData, tx: StepContext): Promise<void> {
    // Quadrille locks the saga, not the customer, whose other orders may be running too.
    const where = { id: order.customerId };
    const customer = await tx.manager.findOne(Customer, { where, lock: { mode: 'pessimistic_write' } });
    if (!customer || customer.used + order.total > customer.creditLimit) return tx.emit(CreditRefused, order);
    await tx.manager.increment(Customer, where, 'used', order.total);
    tx.emit(CreditReserved, order);
  }

  @Compensation({ undoes: OrderPlaced, on: OrderRejected })
  async release(order: OrderData, tx: StepContext): Promise<void> {
    await tx.manager.decrement(Customer, { id: order.customerId }, 'used', order.total);
  }
}

@Module({ imports: infrastructure('customers', Customer), controllers: [Customers] })
export class CustomersModule {}
