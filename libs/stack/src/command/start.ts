import { secret } from '#tools/processes/secrets.js';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { styleText } from 'node:util';
import { loadDemo } from '../demo/load-demo.js';
import { APPS, type Environment } from '../marketplace/apps.js';
import { readable } from '../marketplace/readable-log.js';
import { checkSettings } from '../marketplace/settings.js';
import { type Stack, startStack } from '../marketplace/start-stack.js';
import { readEnvFile } from './env-file.js';
import { readyScreen, storyScreen } from './screens.js';
import { serveStorefront } from './storefront.js';
import { reloadOnEdit } from './watch.js';

export interface Flags {
  watch?: boolean;
  restore?: string;
}

/** `npm start`: runs the marketplace until the signal aborts. */
export async function start({ watch, restore }: Flags, signal: AbortSignal): Promise<void> {
  const settings: Environment = {
    PORT: '8080',
    // Node sizes each heap as if the process had the machine to itself.
    NODE_OPTIONS: `--max-semi-space-size=4${watch ? ' --enable-source-maps' : ''}`,
    ...checkSettings({ ...readEnvFile('.env'), ...process.env }),
  };
  const stopped = once(signal, 'abort');
  if (watch) settings.STOREFRONT_DEV_URL = await serveStorefront(signal);
  let ready = false;
  let demoPassword: string | undefined;

  const stack = await startStack({
    dataDir: settings.DATA_DIR ?? '.data',
    settings,
    replicas: { console: 1 },
    restore,
    signal,
    onProgress: say,
    onLine(name, line): void {
      if (!APPS.some((app) => app.name === name) || signal.aborted) return;
      const { level, text } = readable(name, line);
      if (ready || level === 'error') console.log(text);
    },
    async prepare(stack): Promise<void> {
      // A restored marketplace has its own shops, on this start and on later ones.
      const restored = join(stack.dataDir, 'restored');
      if (restore !== undefined) writeFileSync(restored, '');
      if (existsSync(restored) || /^(false|0|no|off)$/i.test(settings.DEMO_DATA ?? '')) return;
      demoPassword = await Promise.race([provideDemo(stack, signal), stopped.then(() => undefined)]);
    },
  });
  console.log(readyScreen(stack, settings, demoPassword));
  ready = true;
  if (watch) reloadOnEdit(stack, say, signal);

  await stopped;
  await stack.stop();
  say('Stopped');
}

/** Loads the demo unless this data folder has it, and gives its accounts' password. */
async function provideDemo(stack: Stack, signal: AbortSignal): Promise<string | undefined> {
  const password = secret(stack.dataDir, 'demo', 10);
  const marker = join(stack.dataDir, 'demo-loaded');
  if (existsSync(marker)) return password;
  say('Loading the demo shop and placing three orders');
  try {
    await loadDemo(stack, password, (story) => console.log(storyScreen(story)));
  } catch (error) {
    if (!signal.aborted) say(`The demo did not load, and the next start will try again. ${(error as Error).message}`);
    return undefined;
  }
  writeFileSync(marker, '');
  return password;
}

export function say(message: string): void {
  console.log(`${styleText('dim', new Date().toTimeString().slice(0, 8))} ${message}`);
}
