import { APPS, type Stack } from '#stack';
import type { Databases } from '../traffic/databases.js';
import type { Nemesis } from './nemesis.js';
import { REPLICATED } from './plan.js';
import type { WaitFor } from './waiting.js';
import { CURRENT, readWork, type Work } from './witness.js';

/** The old build and the new must each get through so many events of an app while the other runs too. */
export const ENOUGH_SIDE_BY_SIDE = 5;

/** How many events each build got through between the new one's first and the old one's last. */
export function sideBySide(work: readonly Work[], app: string): { old: number; current: number } {
  const own = work.filter((one) => one.app === app);
  const [old, current] = [own.filter(({ build }) => build !== CURRENT), own.filter(({ build }) => build === CURRENT)];
  const from = current.reduce((first, { at }) => Math.min(first, at), Infinity);
  const to = old.reduce((last, { at }) => Math.max(last, at), -Infinity);
  const between = (all: Work[]): number =>
    all.reduce((sum, { at, events }) => (at >= from && at <= to ? sum + events : sum), 0);
  return { old: between(old), current: between(current) };
}

export interface UpdateTools {
  readonly stack: Stack;
  readonly nemesis: Nemesis;
  readonly databases: Databases;
  readonly waitFor: WaitFor;
  readonly say: (line: string) => void;
}

/** Moves a stack that began on another build to the current one, in two waves. The second waits for `mayFinish`. */
export async function rollOut(tools: UpdateTools, mayFinish: Promise<void>): Promise<void> {
  const { stack, databases, waitFor } = tools;
  await replace(tools, REPLICATED);
  await mayFinish;
  await waitFor('both builds to work side by side', async () => {
    const work = await readWork(databases);
    return REPLICATED.every((app) => Math.min(...Object.values(sideBySide(work, app))) >= ENOUGH_SIDE_BY_SIDE);
  });
  const singles = APPS.map(({ name }) => name).filter((app) => stack.info.apps[app]?.length === 1);
  await replace(tools, [...REPLICATED.map((app) => `${app}-2`), ...singles]);
  tools.say('every process runs the current build');
}

/** Other faults go on meanwhile, but not those that would fail a start for a reason of their own. */
function replace({ stack, nemesis, say }: UpdateTools, names: readonly string[]): Promise<void> {
  const spared = ['postgres', ...names.flatMap((name) => [name, `${name}>postgres`])];
  return nemesis.sparing(spared, async () => {
    say(`updating ${names.join(', ')}`);
    await Promise.all(names.map((name) => stack.update(name)));
  });
}
