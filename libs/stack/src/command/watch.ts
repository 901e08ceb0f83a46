import { run } from '#tools/servers/run.js';
import { globSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { watch } from 'chokidar';
import { ROOT } from '../marketplace/root.js';
import { APPS } from '../marketplace/apps.js';
import type { Stack } from '../marketplace/start-stack.js';

/** Rebuilds on every edit, and restarts the app that changed, or all of them when a library did. */
export function reloadOnEdit(stack: Stack, say: (message: string) => void, signal: AbortSignal): void {
  const stale = new Set<string>();
  let debounce: NodeJS.Timeout | undefined;
  let reloads = Promise.resolve();

  const reload = async (): Promise<void> => {
    const names = [...stale];
    if (names.length === 0 || signal.aborted) return;
    stale.clear();
    try {
      await run(process.execPath, [join(ROOT, 'scripts', 'build.ts')]);
    } catch (error) {
      for (const name of names) stale.add(name);
      return say((error as Error).message.replace(process.execPath, 'The build').trimEnd());
    }
    const restart = async (name: string): Promise<void> => {
      await stack.server(name).stop();
      // Not awaited: the next edit may be the one that lets it start.
      stack
        .server(name)
        .start()
        .then(
          () => say(`${name} is reloaded`),
          (error: Error) => say(error.message),
        );
    };
    await Promise.all(names.map(restart));
  };

  const running = APPS.map(({ name }) => name).filter((name) => stack.info.apps[name]?.length);
  for (const folder of globSync('{apps,libs}/*/src', { cwd: ROOT, exclude: ['apps/storefront/**', 'libs/stack/**'] })) {
    const affected = folder.startsWith('libs') ? running : running.filter((name) => name === basename(dirname(folder)));
    const watcher = watch(join(ROOT, folder), { ignoreInitial: true, ignored: /\.spec\.ts$/ });
    signal.addEventListener('abort', () => void watcher.close());
    watcher.on('all', () => {
      for (const name of affected) stale.add(name);
      clearTimeout(debounce);
      debounce = setTimeout(() => void (reloads = reloads.then(reload)), 100);
    });
  }
}
