import { setTimeout as sleep } from 'node:timers/promises';
import type { Answer } from './fetch-request.js';

/**
 * Makes one broker's fetches rest for `ms` after each that brought messages, so that the next brings more at once. A
 * message after a quiet spell does not wait, and nor does a backlog.
 */
export function lingering<Request>(
  ms: number,
  fetch: (request: Request) => Promise<Answer>,
): (request: Request) => Promise<Answer> {
  let restsUntil = 0;
  return async (request) => {
    const rest = restsUntil - performance.now();
    if (rest >= 1) await sleep(rest);
    const answer = await fetch(request);
    const partitions = answer.responses.flatMap((topic) => topic.partitions);
    const isBehind = partitions.some(
      ({ messages, highWatermark }) => Number(messages.at(-1)?.offset) + 1 < Number(highWatermark),
    );
    if (partitions.length > 0 && !isBehind) restsUntil = performance.now() + ms;
    return answer;
  };
}
