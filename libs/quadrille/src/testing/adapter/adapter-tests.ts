import { TestServers } from '../kit/servers.js';
import { atomic } from './atomic.js';
import { durableTime, once, oneAtATime, ordered, releases, undone } from './delivery.js';
import { noBlocking } from './failures.js';
import { type Cases, Harness } from './harness.js';
import { mistakes } from './mistakes.js';
import type { AdapterSubject } from './subject.js';

const GUARANTEES: Record<string, Cases> = {
  Atomic: atomic,
  Once: once,
  Ordered: ordered,
  'One at a time': oneAtATime,
  'Undone exactly when done': undone,
  'No head-of-line blocking': noBlocking,
  'Durable time': durableTime,
  "A handler's mistake stays its own": mistakes,
  'Safe across releases': releases,
};

export interface AdapterTest {
  readonly name: string;
  /** Rejects if the test fails. It has a database of its own, and may take a minute to give up. */
  readonly run: () => Promise<void>;
}

/**
 * The tests that hold a database adapter to Quadrille's guarantees, for any test runner. They need a database server, and no Kafka.
 *
 *     for (const { name, run } of adapterTests(subject)) it(name, run);
 */
export function adapterTests<Orm, Client>(subject: AdapterSubject<Orm, Client>): AdapterTest[] {
  return Object.entries(GUARANTEES).flatMap(([guarantee, cases]) =>
    Object.entries(cases).map(([name, test]) => ({ name: `${guarantee}: ${name}`, run: () => run(subject, test) })),
  );
}

async function run(subject: AdapterSubject<unknown, unknown>, test: Cases[string]): Promise<void> {
  const servers = new TestServers(subject, 'adapterTests');
  let harness: Harness | undefined;
  try {
    harness = new Harness(subject, await (await servers.of(subject.dialect ?? 'postgres')).createDatabase());
    await harness.sql(harness.phrases.createNotes);
    await test(harness);
  } finally {
    await Promise.resolve(harness?.close()).finally(() => servers.close());
  }
}
