import { Controller } from '@nestjs/common';
import { type Data, type SagaTransaction, Step } from 'quadrille';
import {
  ApprovalExpired,
  FlightRefused,
  FlightReserved,
  HotelBooked,
  HotelRefused,
  LegReady,
  LegRequested,
  PaymentAuthorised,
  PaymentCaptured,
  PaymentDeclined,
  TripCancelled,
  TripConfirmed,
  TripPriced,
  TripRequested,
} from './events.js';
import type { Caller } from './service.js';
import type { Transaction, Trip } from './trips.database.js';

export type Tx = SagaTransaction<Transaction, Caller>;

const HOUR = 3_600_000;

/** Changes the saga's trip, if it is in one of these states. Row-level security keeps it to the tenant's own. */
export async function move(tx: Tx, from: Trip['status'][], to: Omit<Trip, 'id'>): Promise<boolean> {
  const update = tx.manager.updateTable('trips').set(to).where('id', '=', tx.sagaId).where('status', 'in', from);
  return (await update.executeTakeFirstOrThrow()).numUpdatedRows > 0;
}

@Controller()
export class TripSteps {
  @Step({
    on: TripRequested,
    emits: [LegRequested],
    needsNoDeadline: 'Flights and hotels answer, or give up and say so.',
  })
  split({ tripId, legs }: Data<typeof TripRequested>, tx: Tx): void {
    for (const [at, stay] of legs.entries()) tx.emit(LegRequested, { tripId, leg: at + 1, ...stay });
  }

  @Step({ onAll: [FlightReserved, HotelBooked], per: ({ leg }) => leg, emits: [LegReady] })
  legReady([flight, hotel]: [Data<typeof FlightReserved>, Data<typeof HotelBooked>], tx: Tx): void {
    tx.emit(LegReady, { ...flight, price: flight.price + hotel.price });
  }

  @Step({
    onAll: [TripRequested, LegReady],
    count: ({ legs }) => legs.length,
    per: ({ leg }) => leg,
    emits: [TripPriced],
    needsNoDeadline: 'Payments answers, or gives up and says so.',
  })
  price([{ tripId, card }, legs]: [Data<typeof TripRequested>, Data<typeof LegReady>[]], tx: Tx): void {
    tx.emit(TripPriced, { tripId, card, total: legs.reduce((sum, { price }) => sum + price, 0) });
  }

  @Step({ on: PaymentAuthorised, schedules: [ApprovalExpired] })
  async askForApproval({ tripId, total }: Data<typeof PaymentAuthorised>, tx: Tx): Promise<void> {
    await move(tx, ['booking'], { status: 'awaiting approval', total });
    tx.schedule(ApprovalExpired, { tripId }, { after: 48 * HOUR });
  }

  @Step({ on: PaymentCaptured, emits: [TripConfirmed] })
  async confirm({ tripId }: Data<typeof PaymentCaptured>, tx: Tx): Promise<void> {
    if (await move(tx, ['approved'], { status: 'confirmed' })) tx.emit(TripConfirmed, { tripId });
  }

  @Step({ on: FlightRefused, emits: [TripCancelled] })
  @Step({ on: HotelRefused, emits: [TripCancelled] })
  @Step({ on: PaymentDeclined, emits: [TripCancelled] })
  @Step({ on: ApprovalExpired, emits: [TripCancelled] })
  async cancel(
    { tripId, reason = 'Nobody approved it in time.' }: { tripId: string; reason?: string },
    tx: Tx,
  ): Promise<void> {
    if (await move(tx, ['booking', 'awaiting approval'], { status: 'cancelled', reason }))
      tx.emit(TripCancelled, { tripId, reason });
  }
}
