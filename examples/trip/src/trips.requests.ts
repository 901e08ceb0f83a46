import { Body, ConflictException, Controller, Get, Headers, NotFoundException, Param, Post, Put } from '@nestjs/common';
import { Action, Outbox, Sagas } from 'quadrille';
import { z } from 'zod';
import { ApprovalExpired, booking, itinerary, PaymentAuthorised, TripApproved, TripRequested } from './events.js';
import { type Caller, parse } from './service.js';
import type { Transaction, Trip } from './trips.database.js';
import { move } from './trips.steps.js';

const id = z.string().regex(/^[\w-]{1,100}$/);

@Controller('trips/:tripId')
export class Trips {
  constructor(
    private readonly outbox: Outbox<Transaction, Caller>,
    private readonly sagas: Sagas,
  ) {}

  @Put()
  @Action({ by: 'the traveller', emits: [TripRequested] })
  async request(@Param('tripId') tripId: string, @Body() body: object): Promise<void> {
    const { card, legs } = parse(itinerary, body);
    await this.outbox.transaction(parse(id, tripId), async (tx) => {
      const insert = tx.manager.insertInto('trips').values({ id: tripId, status: 'booking' });
      const { numInsertedOrUpdatedRows: added } = await insert
        .onConflict((it) => it.doNothing())
        .executeTakeFirstOrThrow();
      if (!added) throw new ConflictException('That id is taken.');
      tx.emit(TripRequested, { tripId, card, legs });
    });
  }

  @Post('approval')
  @Action({
    by: 'the manager',
    follows: [{ event: PaymentAuthorised, deadline: ApprovalExpired }],
    emits: [TripApproved],
    needsNoDeadline: 'A capture that keeps failing is a dead letter, for a person to look at.',
  })
  async approve(@Param('tripId') tripId: string): Promise<void> {
    await this.outbox.transaction(parse(id, tripId), async (tx) => {
      if (!(await move(tx, ['awaiting approval'], { status: 'approved' })))
        throw new ConflictException('No such trip awaits approval.');
      tx.unschedule(ApprovalExpired);
      tx.emit(TripApproved, { tripId });
    });
  }

  /** With `Prefer: wait=N`, the answer is held until the trip is confirmed or cancelled, for up to N seconds. */
  @Get()
  @Action({ awaits: [booking] })
  async read(@Param('tripId') tripId: string, @Headers('prefer') prefer = ''): Promise<Trip> {
    const trip = await this.find(tripId); // First, so that nobody waits for another tenant's.
    const seconds = Number(/\bwait=(\d{1,2})\b/.exec(prefer)?.[1] ?? 0);
    if (seconds === 0) return trip;
    await this.sagas.outcome(booking, tripId, { timeout: 1000 * seconds });
    return this.find(tripId);
  }

  private find(tripId: string): Promise<Trip> {
    return this.outbox.transaction(parse(id, tripId), ({ manager }) =>
      manager
        .selectFrom('trips')
        .select(['id', 'status', 'total', 'reason'])
        .where('id', '=', tripId)
        .executeTakeFirstOrThrow(() => new NotFoundException()),
    );
  }
}
