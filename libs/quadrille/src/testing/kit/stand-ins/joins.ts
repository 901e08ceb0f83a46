import type { HandlerManifest } from '../../../model/manifest.js';
import { fieldAt, type Memory } from './memory.js';

interface Joined {
  readonly data: unknown;
  readonly request: string;
}

/**
 * The merged data of a join's events, if the one that has just come completes it. A join whose `per` or `count` is not
 * in the manifest runs once, when one of each event has come.
 */
export function completedJoin(
  { name, on, join, per, count }: HandlerManifest,
  last: Joined,
  memory: Memory,
): Joined | undefined {
  const itemOf = (data: unknown): string => (per === undefined ? '' : String(fieldAt(data, per)));
  const item = join === 'each' ? itemOf(last.data) : '';
  const parts = on.map((type) =>
    memory.events
      .filter((one) => one.type === type && one.how !== 'emitted' && (join !== 'each' || itemOf(one.data) === item))
      .map(({ data }) => data)
      .sort((a, b) => itemOf(a).localeCompare(itemOf(b), 'en')),
  );
  const [[first] = [], ...rest] = parts;
  const needed = per === undefined || count === undefined ? 1 : Number(fieldAt(first, count));
  if (first === undefined || rest.some((some) => new Set(some.map(itemOf)).size < needed)) return undefined;
  const request = `${name}(${on.join()})${item}`.replaceAll(' ', '_');
  if (!memory.mark(`joined ${request}`)) return undefined;
  return { request, data: Object.assign({}, ...parts.map(([data]) => data).reverse()) };
}
