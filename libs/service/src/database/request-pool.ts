import { Logger } from '@nestjs/common';
import { AsyncLocalStorage } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import pg, { type Pool, type PoolClient, type PoolConfig } from 'pg';
import { cancelAndClose } from './cancel.js';

/** Holds the response while its request is handled, so that the pool knows for whom a connection is wanted. */
export const currentResponse = new AsyncLocalStorage<ServerResponse>();

/** Quick work is finished even if its client has left. Only work that is held up for longer than this is dropped. */
const ABANDONED_TIMEOUT = 250;

type Connected = (error: Error | undefined, client: PoolClient | undefined, release: PoolClient['release']) => void;

const logger = new Logger('Database');

/**
 * A pool that takes a connection back from a request which holds it for more than `timeout` milliseconds, or whose
 * client has left. The statement is cancelled, and any open transaction rolls back.
 *
 * `statement_timeout` cannot do this. As a setting of the connection, PgBouncer refuses it and migrations would inherit
 * it; set for each request, it would cost a round trip. Nor does it notice a client that leaves, or a silent server.
 */
export function requestPool(timeout: number): new (config?: PoolConfig) => Pool {
  return class RequestPool extends pg.Pool {
    constructor(config?: PoolConfig) {
      super(config);
      // TypeORM listens a moment after it gets a connection, and one packet can bring both the greeting and the news that
      // Postgres is gone. Unheard, that would end the process. The next statement reports it.
      this.on('connect', (client) => client.on('error', () => undefined));
    }

    override connect(): Promise<PoolClient>;
    override connect(connected: Connected): void;
    override connect(connected?: Connected): Promise<PoolClient> | void {
      const response = currentResponse.getStore();
      // Steps have limits of their own, and so has a chore that a request woke and that outlives it.
      if (!response || response.writableEnded) return connected ? super.connect(connected) : super.connect();

      const asked = performance.now();
      const lending = super.connect().then((client) => lend(client, response, asked, timeout));
      if (!connected) return lending;
      lending.then(
        (client) => connected(undefined, client, (error) => client.release(error)),
        (error: Error) => connected(error, undefined, () => undefined),
      );
    }
  };
}

function lend(client: PoolClient, response: ServerResponse, asked: number, timeout: number): PoolClient {
  const graceLeft = (): number => asked + ABANDONED_TIMEOUT - performance.now();
  if (response.destroyed && !response.writableEnded && graceLeft() <= 0) {
    client.release();
    throw Object.assign(new Error('The client left while its request waited for a connection'), { code: '57014' });
  }

  let cancelling: Promise<void> | undefined;
  const takeBack = (why: string): void => {
    if (response.writableEnded || cancelling) return;
    logger.warn(`Cancelled the database work of a request ${why}`);
    cancelling = cancelAndClose(client);
  };
  const timers = [setTimeout(takeBack, timeout, `that held a connection for ${timeout} ms`)];
  const onClose = (): void => void timers.push(setTimeout(takeBack, Math.max(0, graceLeft()), 'whose client had left'));
  if (response.destroyed) onClose();
  else response.once('close', onClose);

  const release = client.release.bind(client);
  client.release = (error): void => {
    timers.forEach(clearTimeout);
    response.off('close', onClose);
    // A cancellation that is still on its way must not meet the next borrower's statement.
    if (cancelling) void cancelling.then(() => release(true));
    else release(error);
  };
  return client;
}
