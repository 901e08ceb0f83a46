import type { Response } from 'express';
import { STATUS_CODES } from 'node:http';

/** An answer in the form of RFC 9457. Its message says what is wrong, and what to do. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }

  send(response: Response): void {
    if (response.headersSent) return void response.destroy();
    const { status, message: detail } = this;
    if (status === 503) response.set('retry-after', '2');
    response.status(status).setHeader('content-type', 'application/problem+json');
    response.end(JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, detail }));
  }
}

/** Whether a server could not be reached, or could not do the work just now. */
export function isOutage(error: unknown): boolean {
  if (!error) return false;
  const { code = '', message = '', syscall, cause } = error as NodeJS.ErrnoException;
  const network = ['connect', 'getaddrinfo'].includes(syscall ?? '') || /^(ECONN|EPIPE|ETIMEDOUT)/.test(code);
  // SQLSTATE: connection, resources, shutdown or time-out; a standby; a lost race.
  const postgres = /^(08|53|57|25006|25P03|40001|40P01|55P03)/.test(code);
  // pg gives its own time-outs and closed connections no code.
  return network || postgres || /timeout|Connection terminated|not queryable/i.test(message) || isOutage(cause);
}
