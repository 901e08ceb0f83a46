import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

const INTERVAL = 500;

/**
 * Resolves once a path has changed after `since`, has come or has gone, or else when the signal aborts. It polls, which
 * works with every editor's way to save, and on mounted folders.
 */
export async function nextEdit(paths: readonly string[], since: number, signal: AbortSignal): Promise<void> {
  const look = (): Promise<number[]> =>
    Promise.all(
      paths.map((path) =>
        stat(path).then(
          ({ ctimeMs }) => ctimeMs,
          () => 0,
        ),
      ),
    );
  const first = await look();
  // A time in the future is another machine's clock, and would count as an edit for ever.
  const isMissed = first.some((time) => time > since && time <= Date.now() + 1);
  do await sleep(INTERVAL, undefined, { signal }).catch(() => undefined);
  while (!signal.aborted && !isMissed && (await look()).join() === first.join());
}
