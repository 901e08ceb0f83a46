// Each service reacts to what has happened in the other. Neither is in charge.
import { Controller, Inject, Module } from '@nestjs/common';
import { Action, Compensation, defineSaga, Outbox, Sagas, Step, type StepContext } from 'quadrille';
import { Customer, CustomersApi, releaseCredit, reserveCredit } from './common/customers.js';
import { addOrder, Order, OrdersApi, setStatus } from './common/orders.js';
import { infrastructure, type OrderData, orderEvent } from './common/service.js';

const Placed = orderEvent('choreographed.placed', 'choreographed-orders');
const Approved = orderEvent('choreographed.approved', 'choreographed-orders');
const Refused = orderEvent('choreographed.refused', 'choreographed-orders');
const Reserved = orderEvent('choreographed.credit-reserved', 'choreographed-credit');
const Exceeded = orderEvent('choreographed.credit-exceeded', 'choreographed-credit');
const Overdue = orderEvent('choreographed.overdue');
const saga = defineSaga({ name: 'choreographed', startsWith: Placed, endsWith: [Approved, Refused] });

@Controller('orders')
class Orders extends OrdersApi {
  @Inject(Outbox) private readonly outbox!: Outbox;
  @Inject(Sagas) private readonly sagas!: Sagas;

  @Action({ emits: [Placed], schedules: [Overdue], awaits: [saga] })
  protected async decide(order: OrderData): Promise<void> {
    await this.outbox.transaction(order.id, async (tx) => {
      if (!(await addOrder(tx.manager, order))) return;
      tx.emit(Placed, order);
      tx.schedule(Overdue, order, { after: 30_000 });
    });
    await this.sagas.outcome(saga, order.id);
  }

  @Step({ on: Reserved, emits: [Approved] })
  async approve(order: OrderData, tx: StepContext): Promise<void> {
    tx.unschedule(Overdue);
    if (await setStatus(tx.manager, order, 'approved')) tx.emit(Approved, order);
  }

  @Step({ on: Exceeded, emits: [Refused] })
  @Step({ on: Overdue, emits: [Refused] })
  async refuse(order: OrderData, tx: StepContext): Promise<void> {
    tx.unschedule(Overdue);
    if (await setStatus(tx.manager, order, 'refused')) tx.emit(Refused, order);
  }
}

@Controller()
class Credit {
  @Step({ on: Placed, emits: [Reserved], fails: [Exceeded] })
  async reserve(order: OrderData, tx: StepContext): Promise<void> {
    tx.emit((await reserveCredit(tx.manager, order)) ? Reserved : Exceeded, order);
  }

  @Compensation({ undoes: Placed, on: Refused })
  release(order: OrderData, tx: StepContext): Promise<void> {
    return releaseCredit(tx.manager, order);
  }
}

@Module({ imports: infrastructure('choreographed-orders', Order, saga), controllers: [Orders] })
export class OrdersModule {}

@Module({ imports: infrastructure('choreographed-customers', Customer, saga), controllers: [CustomersApi, Credit] })
export class CustomersModule {}
