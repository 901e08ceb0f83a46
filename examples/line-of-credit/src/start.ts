import { fork } from 'node:child_process';
import { once } from 'node:events';

export const WAYS = ['choreographed', 'flow', 'atomic'];

export interface Running {
  readonly url: string;
  stop(): Promise<unknown>;
}

/** Runs a service in a process of its own. Port 0 is any that is free. */
export async function start(name: string, port: number): Promise<Running> {
  const child = fork(new URL('serve.js', import.meta.url), [name], { env: { ...process.env, PORT: String(port) } });
  const exited = once(child, 'exit');
  process.on('exit', () => child.kill());
  const [url] = await Promise.race([once(child, 'message'), exited]);
  if (typeof url !== 'string') throw new Error(`${name} did not start.`);
  return { url, stop: () => (child.kill(), exited) };
}
