import { randomInt } from 'node:crypto';
import { createServer, type Server } from 'node:net';
import { SetupError } from '../setup-error.js';

export const LOOPBACK = '127.0.0.1';

// Below the ephemeral range, so that no outgoing connection takes a port while its server restarts.
const FIRST_PORT = 20_000;
const BLOCK_SIZE = 20;
const BLOCKS = 600;

const reserved: number[] = [];

/** A free port that stays ours for as long as this process lives, even while nothing listens on it. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < BLOCKS; tries++) {
    const port = reserved.shift();
    if (port === undefined) await reserveBlock();
    else if (await isFree(port)) return port;
  }
  throw new SetupError(`No free port was found from ${FIRST_PORT} up: stop some servers and try again.`);
}

export async function isFree(port: number): Promise<boolean> {
  const server = await listen(port);
  if (server) await new Promise((resolve) => server.close(resolve));
  return server !== undefined;
}

// Whoever listens on a block's first port owns the block, so stacks that start together never pick the same ports.
async function reserveBlock(): Promise<void> {
  const first = FIRST_PORT + randomInt(BLOCKS) * BLOCK_SIZE;
  const guard = await listen(first);
  if (!guard) return;
  guard.unref();
  for (let offset = 1; offset < BLOCK_SIZE; offset++) reserved.push(first + offset);
}

function listen(port: number): Promise<Server | undefined> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', () => resolve(undefined));
    server.listen(port, LOOPBACK, () => resolve(server));
  });
}
