import type { Duplex } from 'node:stream';
import { outsideTransaction } from '../../ports/session-scope.js';
import { within } from '../../util/waiting.js';
import { Outage } from '../sql/outage.js';
import type { Connection, Pool } from './mysql2.js';

/** Bounds a wait on MySQL: a connection can stall without ever failing. */
export function answered<T>(timeout: number, work: Promise<T>): Promise<T> {
  return within(timeout, work, () => new Outage(`MySQL did not answer in ${timeout} ms`));
}

/** A real connection, even within a handler. The caller must release or discard it. */
export function take(pool: Pool): Promise<Connection> {
  return new Promise((resolve, reject) => {
    outsideTransaction(() =>
      pool.getConnection((error, connection) => {
        if (error) return reject(error);
        // Unheard, an error between two statements would end the process. The next statement reports it.
        if (!connection.listeners('error').includes(ignore)) connection.on('error', ignore);
        resolve(connection);
      }),
    );
  });
}

export function takeWithin(timeout: number, pool: Pool): Promise<Connection> {
  const taking = take(pool);
  return answered(timeout, taking).catch((error: unknown) => {
    taking.then((late) => late.release(), ignore);
    throw error;
  });
}

/** Closes it at once, and fails the statement that is under way. The server rolls back and frees its locks. */
export function discard(connection: Connection): void {
  connection.destroy();
  // mysql2 only stops writing, and would wait for ever on a server that has stalled.
  (connection as unknown as { stream: Duplex }).stream.destroy(new Outage('Quadrille has closed the connection.'));
}

export function addressOf({ config: { socketPath, host, port, database } }: Pick<Connection, 'config'>): string {
  return `${socketPath ?? `${host}:${port}`}/${database}`;
}

function ignore(): void {}
