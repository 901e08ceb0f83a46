import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Pool } from 'pg';
import { DataSource } from 'typeorm';
import { isProbe } from '../health/probes.js';
import { Problem } from '../problems/problem.js';

const PATIENCE = 10_000;
/** A queue of this many requests, whose first has waited this many milliseconds, is no passing burst. */
const STANDING_QUEUE = { length: 50, wait: 1000 };

interface Waiter {
  readonly request: Request;
  readonly until: number;
  readonly resolve: (admitted: true) => void;
  readonly reject: (problem: Problem) => void;
}

/**
 * Makes a crowd of requests wait outside the connection pool. The pool serves in order of arrival, so a step behind a
 * thousand requests would time out, and the service would take on work without ever finishing any.
 */
@Injectable()
export class Admission {
  private readonly waiting: Waiter[] = [];

  constructor(private readonly dataSource: DataSource) {}

  /** Call it last before the handler, so that those let in have reached the pool by the time it is looked at again. */
  admit(request: Request): true | Promise<true> {
    if ((this.waiting.length === 0 && this.room() > 0) || isProbe(request.path)) return true;
    if (this.isQueueStanding()) throw tooBusy();
    return new Promise((resolve, reject) => {
      if (this.waiting.push({ request, until: performance.now() + PATIENCE, resolve, reject }) === 1) void this.usher();
    });
  }

  /** A request that joined it would only be refused later. */
  private isQueueStanding(): boolean {
    const { length, wait } = STANDING_QUEUE;
    return this.waiting.length >= length && performance.now() - (this.waiting[0]!.until - PATIENCE) > wait;
  }

  /** The pool's own queue may be as long as the pool is large. */
  private room(): number {
    const pool = (this.dataSource.driver as unknown as { master?: Pool }).master;
    return pool ? pool.options.max - pool.waitingCount : Infinity;
  }

  private async usher(): Promise<void> {
    while (this.waiting.length > 0) {
      await sleep(1);
      for (let room = this.room(); this.waiting[0]; this.waiting.shift()) {
        const { request, until, resolve, reject } = this.waiting[0];
        // Work for a client that has left would only be asked for again.
        if (request.socket.destroyed || performance.now() > until) {
          reject(tooBusy());
        } else if (room-- > 0) resolve(true);
        else break;
      }
    }
  }
}

function tooBusy(): Problem {
  return new Problem(503, 'The service is too busy. Try again shortly.');
}
