import { eventually } from '../support/eventually.js';
import type { Launched } from './sandbox.js';

/** Waits until a command has printed this, after `from` characters. If it ends first, the failure shows its output. */
export async function printed(command: Launched, text: string, from = 0): Promise<void> {
  const isOver = () => command.output.includes(text, from) || !command.running;
  await eventually(() => expect(isOver()).toBe(true), { timeoutMs: 180_000 }).catch(() => undefined);
  expect(command.output.slice(from)).toContain(text);
}

/** The link that `quadrille dev` prints once its console is ready. */
export async function signInLinkOf(dev: Launched): Promise<URL> {
  await printed(dev, 'Ctrl-C stops everything');
  return new URL(/http:\S+#token=\S+/.exec(dev.output)![0]);
}
