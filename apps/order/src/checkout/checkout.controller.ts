import { Body, Controller, Post, Res } from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';
import type { Response } from 'express';
import { ApiIdempotencyKey, Caller, idempotencyKeyOf, Returns, Roles, UuidParam } from '#service';
import { OrderFeeds } from '../orders/order-feeds.js';
import { OrderView, viewOf } from '../orders/order.dto.js';
import { Attempts } from './attempts.js';
import { Backlog } from './backlog.js';
import { Attempt, AttemptOutcome, PlaceOrder } from './checkout.dto.js';
import { Checkout } from './checkout.js';
import { MAX_WAIT_SECONDS, preferredWait } from './prefer.js';
import { Throttle } from './throttle.js';

@Controller('api/orders')
@Roles('customer')
export class CheckoutController {
  constructor(
    private readonly checkout: Checkout,
    private readonly attempts: Attempts,
    private readonly backlog: Backlog,
    private readonly throttle: Throttle,
    private readonly feeds: OrderFeeds,
  ) {}

  @Post()
  @Returns(201, 'Place an order', OrderView)
  @ApiIdempotencyKey('A repeat with the same key gets the first result, and another request gets 422.')
  @ApiHeader({
    name: 'Prefer',
    required: false,
    description: `\`wait=N\` holds the answer while the order is \`Pending\`, for N seconds, up to ${MAX_WAIT_SECONDS}.`,
    schema: { type: 'string' },
  })
  async place(
    @Caller() caller: Caller,
    @Body() body: PlaceOrder,
    @Res({ passthrough: true }) response: Response,
  ): Promise<OrderView> {
    const key = idempotencyKeyOf(response.req);
    this.backlog.admit();
    const order = await this.checkout.place(caller.id, body, key);
    // Only a new order has this field: a repeat of a request is not waited for again.
    if (order.withPayment) this.throttle.window.placed(response, order.id);
    response.setHeader('Location', `/api/orders/${order.id}`);

    const seconds = preferredWait(response.req.get('Prefer'));
    if (seconds === 0) return viewOf(order);
    response.setHeader('Preference-Applied', `wait=${seconds}`);
    return viewOf(await this.feeds.decided(order, seconds * 1000, response));
  }

  @Post('resolve')
  @Returns(200, 'Find the order that an unanswered request placed, or make sure that it places none', AttemptOutcome)
  async resolve(@Caller() caller: Caller, @Body() { idempotencyKey }: Attempt): Promise<AttemptOutcome> {
    const order = await this.attempts.resolve(caller.id, idempotencyKey);
    return { order: order && viewOf(order) };
  }

  @Post(':id/cancel')
  @Returns(202, 'Cancel an order, or as much of a paid one as its merchants have not accepted', OrderView)
  async cancel(@Caller() caller: Caller, @UuidParam('id') id: string): Promise<OrderView> {
    return viewOf(await this.checkout.cancel(caller.id, id));
  }
}
