import { setTimeout as sleep } from 'node:timers/promises';
import { openSystem, statusOf } from 'quadrille/operations';

const TIMEOUT = 240_000;

/** Waits until nothing is left to do, and gives what is left if that takes too long. */
export async function settle(databases: Readonly<Record<string, string>>, brokers: string[]): Promise<string[]> {
  const system = openSystem({ databases, kafka: { brokers } });
  const left = async (): Promise<string[]> => {
    const { services, errors } = await statusOf(system);
    const busy = services.filter(({ outbox, jobs, groups }) =>
      [outbox?.events, ...Object.values(jobs), ...(groups?.map(({ lag }) => lag) ?? [1])].some((count) => count !== 0),
    );
    return [
      ...errors,
      ...busy.map(
        ({ service, outbox, jobs, groups }) => `${service} has work left: ${JSON.stringify({ outbox, jobs, groups })}`,
      ),
    ];
  };
  try {
    // Twice in a row, since an event can be on its way between the readings of one.
    for (const until = performance.now() + TIMEOUT; ; await sleep(500)) {
      const found = [...(await left()), ...(await left())];
      if (found.length === 0 || performance.now() > until) return [...new Set(found)];
    }
  } finally {
    await system.close();
  }
}
