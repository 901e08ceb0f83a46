// One transaction covers both databases, so there is nothing to undo, and no order is ever pending.
import { Controller, Inject, Injectable, Module, ServiceUnavailableException } from '@nestjs/common';
import { ClientsModule, type GrpcOptions, Transport } from '@nestjs/microservices';
import { Action } from 'quadrille';
import {
  Atomic,
  AtomicError,
  AtomicModule,
  Branch,
  type BranchContext,
  defineCall,
  grpcOptions,
} from 'quadrille/atomic';
import { z } from 'zod';
import { Customer, CustomersApi, reserveCredit } from './common/customers.js';
import { addOrder, Order, OrdersApi, setStatus } from './common/orders.js';
import { infrastructure, type OrderData, orderEvent, orderSchema } from './common/service.js';

const Approved = orderEvent('atomic.approved', 'atomic-orders');
const Refused = orderEvent('atomic.refused', 'atomic-orders');
const Reserve = defineCall({ service: 'atomic-customers', name: 'reserve', input: orderSchema, output: z.boolean() });

@Controller('orders')
class Orders extends OrdersApi {
  @Inject(Atomic) private readonly atomic!: Atomic;

  @Action({ emits: [Approved, Refused] })
  protected async decide(order: OrderData): Promise<void> {
    try {
      await this.atomic.transaction(async (tx) => {
        if (!(await addOrder(tx.manager, order))) return;
        const isCovered = await tx.call(Reserve, order);
        await setStatus(tx.manager, order, isCovered ? 'approved' : 'refused');
        tx.emit(isCovered ? Approved : Refused, order);
      });
    } catch (error) {
      throw error instanceof AtomicError ? new ServiceUnavailableException('Try again.', { cause: error }) : error;
    }
  }
}

@Injectable()
class Credit {
  @Branch(Reserve)
  reserve(order: OrderData, tx: BranchContext): Promise<boolean> {
    return reserveCredit(tx.manager, order);
  }
}

/** Where the customer service listens for calls. */
export function calls(): GrpcOptions {
  return { transport: Transport.GRPC, options: grpcOptions(`127.0.0.1:${process.env.GRPC_PORT ?? 3033}`) };
}

const clients = ClientsModule.registerAsync([{ name: 'CUSTOMERS', useFactory: calls }]);

@Module({
  imports: [
    ...infrastructure('atomic-orders', Order),
    AtomicModule.forRoot({ imports: [clients], participants: { 'atomic-customers': 'CUSTOMERS' } }),
  ],
  controllers: [Orders],
})
export class OrdersModule {}

@Module({
  imports: [...infrastructure('atomic-customers', Customer), AtomicModule.forRoot()],
  controllers: [CustomersApi],
  providers: [Credit],
})
export class CustomersModule {}
