import { SetupError } from '#tools/setup-error.js';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** What stack.json holds. */
export interface StackInfo {
  /** The gateway. */
  url: string;
  consoleUrl?: string;
  brokers: string[];
  kafkaPrefix: string;
  search: string;
  databases: Record<string, string>;
  /** The inner address of each app's replicas. */
  apps: Record<string, string[]>;
  admin: { email: string; password: string };
  /** Of what runs now. A second replica of `order` is `order-2`, and `stack` is the supervisor. */
  pids: Record<string, number>;
}

export function stackFile(dataDir: string): string {
  return join(dataDir, 'stack.json');
}

/** Finds the stack that runs on a data folder. */
export function readStackInfo(dataDir: string): StackInfo {
  const file = stackFile(dataDir);
  if (!existsSync(file)) throw new SetupError(`No stack is running in ${dataDir}: run npm start, or set DATA_DIR.`);
  return JSON.parse(readFileSync(file, 'utf8')) as StackInfo;
}
