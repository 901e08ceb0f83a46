import { Controller } from '@nestjs/common';
import { Compensation, type Data, Step, type StepContext, Task, type TaskContext } from 'quadrille';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { BookingCancelled, BookingPlaced, CardCharged, ChargeDue, RefundDue } from './events.js';

/** A call that repeats an earlier one's key does nothing. */
export abstract class Bank {
  abstract charge(amount: number, key?: string): Promise<void>;
  abstract refund(amount: number, key?: string): Promise<void>;
}

@Entity('bills')
export class Bill {
  @PrimaryColumn('text') id!: string;
  @Column('text') status!: 'open' | 'paid' | 'cancelled';
}

/** Charges the card for each booking, and refunds a cancelled one. It has a bug: see docs/library/tutorial.md. */
@Controller()
export class Billing {
  constructor(private readonly bank: Bank) {}

  @Step({ on: BookingPlaced, schedules: [ChargeDue] })
  async open(booking: Data<typeof BookingPlaced>, tx: StepContext): Promise<void> {
    await tx.manager.insert(Bill, { id: tx.sagaId, status: 'open' });
    tx.schedule(ChargeDue, booking);
  }

  @Task({ on: ChargeDue, emits: [CardCharged] })
  async charge(booking: Data<typeof ChargeDue>, task: TaskContext): Promise<void> {
    await this.bank.charge(booking.price, task.idempotencyKey);
    await task.commit(async (tx) => {
      await tx.manager.update(Bill, tx.sagaId, { status: 'paid' });
      tx.emit(CardCharged, booking);
    });
  }

  @Compensation({ undoes: BookingPlaced, on: BookingCancelled, schedules: [RefundDue] })
  async cancel(booking: Data<typeof BookingCancelled>, tx: StepContext): Promise<void> {
    const bill = await tx.manager.findOneByOrFail(Bill, { id: tx.sagaId });
    await tx.manager.update(Bill, tx.sagaId, { status: 'cancelled' });
    if (bill.status === 'paid') tx.schedule(RefundDue, booking);
  }

  @Task({ on: RefundDue })
  async refund(booking: Data<typeof RefundDue>, task: TaskContext): Promise<void> {
    await this.bank.refund(booking.price, task.idempotencyKey);
  }
}
