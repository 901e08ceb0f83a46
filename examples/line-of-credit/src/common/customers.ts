// What the customer service is in all three ways.
import {
  Body,
  ConflictException,
  Controller,
  Get,
  HttpCode,
  NotFoundException,
  Param,
  Post,
  Put,
} from '@nestjs/common';
import { Column, DataSource, Entity, type EntityManager, MoreThanOrEqual, PrimaryColumn, Raw } from 'typeorm';
import { z } from 'zod';
import { name, type OrderData, parse } from './service.js';

@Entity('customers')
export class Customer {
  @PrimaryColumn('varchar') id!: string;
  @Column('int') creditLimit!: number;
  @Column('int', { default: 0 }) used!: number;
}

@Controller('customers')
export class CustomersApi {
  constructor(private readonly database: DataSource) {}

  @Put(':id')
  async setLimit(@Param('id') id: string, @Body() body: unknown): Promise<Customer> {
    const { creditLimit } = parse(z.object({ creditLimit: z.int32().min(0) }), body);
    await this.database.manager.upsert(Customer, { id: parse(name, id), creditLimit }, ['id']);
    return this.read(id);
  }

  @Get(':id')
  async read(@Param('id') id: string): Promise<Customer> {
    const customer = await this.database.manager.findOneBy(Customer, { id: parse(name, id) });
    if (!customer) throw new NotFoundException('There is no such customer.');
    return customer;
  }

  @Post(':id/repayments')
  @HttpCode(200)
  async repay(@Param('id') id: string, @Body() body: unknown): Promise<Customer> {
    const { amount } = parse(z.object({ amount: z.int32().min(1) }), body);
    const owing = { id: parse(name, id), used: MoreThanOrEqual(amount) };
    const { affected } = await this.database.manager.decrement(Customer, owing, 'used', amount);
    const customer = await this.read(id);
    if (affected === 0) throw new ConflictException(`Only ${customer.used} is owed.`);
    return customer;
  }
}

/** False if the credit does not cover the order. It is one statement, so orders that come together cannot overdraw. */
export async function reserveCredit(manager: EntityManager, { customerId, total }: OrderData): Promise<boolean> {
  const covered = { id: customerId, used: Raw((used) => `${used} + :total <= creditLimit`, { total }) };
  return (await manager.increment(Customer, covered, 'used', total)).affected === 1;
}

export async function releaseCredit(manager: EntityManager, { customerId, total }: OrderData): Promise<void> {
  await manager.decrement(Customer, { id: customerId }, 'used', total);
}
