import { randomUUID } from 'node:crypto';
import type { KafkaMessage } from 'kafkajs';
import type { Database, Lab } from './lab.js';
import { now, until } from './measure.js';
import { First, KEYS, type Payload, SOURCE } from './workload.js';

/** Milliseconds with no event, after which the rest count as lost. */
const SILENCE = 30_000;

/** Reads a topic with plain kafkajs, and requires events 0, 1, 2, … once each, in order per key, as CloudEvents. */
export class Arrivals {
  count = 0;
  private readonly last = new Map<string, number>();
  private fault?: Error;
  private heardAt = 0;

  constructor(private readonly onArrival?: (event: Payload) => void) {}

  async watch(lab: Lab, topic: string): Promise<void> {
    const consumer = lab.kafka.consumer({ groupId: randomUUID(), maxWaitTimeInMs: 500 });
    lab.defer(() => consumer.disconnect());
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({
      autoCommit: false,
      eachBatch: ({ batch }) => Promise.resolve(batch.messages.forEach((message) => this.see(message))),
    });
  }

  async expect(count: number): Promise<void> {
    this.heardAt = now();
    await until(() => this.count >= count || this.fault !== undefined || now() - this.heardAt > SILENCE);
    if (this.fault) throw this.fault;
    if (this.count !== count) throw new Error(`${this.count} events arrived, and ${count} were sent.`);
  }

  private see({ key, value, headers = {} }: KafkaMessage): void {
    const event = JSON.parse(String(value)) as Payload;
    this.onArrival?.(event);
    const due = (this.last.get(event.key) ?? (event.n % KEYS) - KEYS) + KEYS;
    if (event.n !== due || String(key) !== event.key) this.fault ??= new Error(`Got event ${event.n}, not ${due}.`);
    const { ce_specversion: version, ce_type: type, ce_source: source, ce_id: id, ce_time: time } = headers;
    if ([version, type, source].join() !== `1.0,${First.type},${SOURCE}` || !id || !time) {
      this.fault ??= new Error(`Event ${event.n} has the headers ${Object.entries(headers).join(' ')}.`);
    }
    this.last.set(event.key, event.n);
    this.count++;
    this.heardAt = now();
  }
}

/** Requires writes 0 to `count` - 1, once each, in order per key. */
export async function expectWrites(database: Database, count: number): Promise<void> {
  const total = await database.number('SELECT count(*) FROM writes');
  const inOrder = await database.number(`SELECT count(DISTINCT n) FROM (
    SELECT n, lag(n, 1, -1) OVER (PARTITION BY writes.key ORDER BY seq) AS earlier FROM writes) AS w WHERE earlier < n AND n < ${count}`);
  if (total !== count || inOrder !== count)
    throw new Error(`Of ${count} writes, ${total} were made, ${inOrder} in order.`);
}
