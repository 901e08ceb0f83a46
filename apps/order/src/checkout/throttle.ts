import { Injectable, type NestMiddleware } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';
import { Problem, setting, Settings } from '#service';
import { OrderWindow } from './order-window.js';

const BUSY = new Problem(503, 'More orders are coming than can be processed. Try again shortly.');

/**
 * Refuses the orders that the system could not process in good time. It stands before all else that a request costs, so
 * that a refusal is quick and takes little from the orders that were let in.
 */
@Injectable()
export class Throttle {
  readonly window: OrderWindow;

  constructor(settings: Settings) {
    const { MAX_ORDER_DELAY_MS } = settings.read({ MAX_ORDER_DELAY_MS: setting.integer(0, 600_000).default(1000) });
    this.window = new OrderWindow(MAX_ORDER_DELAY_MS || Infinity);
  }
}

@Injectable()
export class ThrottleMiddleware implements NestMiddleware {
  constructor(private readonly throttle: Throttle) {}

  use(_request: Request, response: Response, next: NextFunction): void {
    const { window } = this.throttle;
    if (!window.enter(response)) return BUSY.send(response);
    response.once('close', () => window.answered(response));
    next();
  }
}
