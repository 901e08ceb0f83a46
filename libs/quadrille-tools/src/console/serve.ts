import { Logger } from '@nestjs/common';
import { setTimeout as sleep } from 'node:timers/promises';
import { stopSignal, whenAborted } from '../stop-signal.js';
import { jsonLogger } from './logger.js';
import { runConsole } from './run.js';
import type { Environment } from './settings.js';

const STOP_TIMEOUT = 25_000;

/** Makes this process a console, until it is told to stop. */
export async function serveConsole(environment: Environment, start = runConsole): Promise<void> {
  Logger.overrideLogger(jsonLogger(environment));
  const running = await start(environment);
  const stopping = stopSignal();
  await whenAborted(stopping);
  new Logger('Process').log(`Stopping on ${String(stopping.reason)}`);
  const late = sleep(STOP_TIMEOUT, undefined, { ref: false }).then(() => {
    throw new Error(`The console did not stop within ${STOP_TIMEOUT / 1000} s.`);
  });
  await Promise.race([running.stop(), late]);
}
