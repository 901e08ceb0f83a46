// The order service has the whole saga as a list of stages, and tells the customer service what to do.
import { Controller, Inject, Module } from '@nestjs/common';
import { Action, Compensation, defineSaga, Outbox, Sagas, Step, type StepContext } from 'quadrille';
import { defineFlow } from 'quadrille/flows';
import { Customer, CustomersApi, releaseCredit, reserveCredit } from './common/customers.js';
import { addOrder, Order, OrdersApi, setStatus } from './common/orders.js';
import { infrastructure, type OrderData, orderEvent } from './common/service.js';

const Placed = orderEvent('flow.placed', 'flow-orders');
const Approved = orderEvent('flow.approved', 'flow-orders');
const Refused = orderEvent('flow.refused', 'flow-orders');
const Reserve = orderEvent('flow.reserve-credit', 'flow-credit-commands');
const Release = orderEvent('flow.release-credit', 'flow-credit-commands');
const Reserved = orderEvent('flow.credit-reserved', 'flow-credit');
const Exceeded = orderEvent('flow.credit-exceeded', 'flow-credit');
const Released = orderEvent('flow.credit-released', 'flow-credit');
const saga = defineSaga({ name: 'ordering', startsWith: Placed, endsWith: [Approved, Refused] });

const Ordering = defineFlow(saga)
  .stage('credit', {
    send: Reserve,
    done: Reserved,
    refused: Exceeded,
    deadline: 30_000,
    undo: { send: Release, done: Released },
  })
  .end({ completed: { send: Approved }, failed: { send: Refused } });

@Controller('orders')
class Orders extends OrdersApi {
  @Inject(Outbox) private readonly outbox!: Outbox;
  @Inject(Sagas) private readonly sagas!: Sagas;

  @Action({ emits: [Placed] })
  protected async decide(order: OrderData): Promise<void> {
    await this.outbox.transaction(order.id, async (tx) => {
      if (await addOrder(tx.manager, order)) tx.emit(Placed, order);
    });
    await this.sagas.outcome(saga, order.id);
  }

  @Step({ on: Approved })
  @Step({ on: Refused })
  async record(order: OrderData, tx: StepContext): Promise<void> {
    await setStatus(tx.manager, order, tx.event.type === Approved.type ? 'approved' : 'refused');
  }
}

@Controller()
class Credit {
  @Step({ on: Reserve, emits: [Reserved], fails: [Exceeded] })
  async reserve(order: OrderData, tx: StepContext): Promise<void> {
    tx.emit((await reserveCredit(tx.manager, order)) ? Reserved : Exceeded, order);
  }

  @Compensation({ undoes: Reserve, on: Release, emits: [Released] })
  async release(order: OrderData, tx: StepContext): Promise<void> {
    await releaseCredit(tx.manager, order);
    tx.emit(Released, order);
  }
}

@Module({ imports: infrastructure('flow-orders', Order, saga), controllers: [Orders, Ordering] })
export class OrdersModule {}

@Module({ imports: infrastructure('flow-customers', Customer, saga), controllers: [CustomersApi, Credit] })
export class CustomersModule {}
