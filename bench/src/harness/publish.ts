import kafkajs, { type Message, type Producer } from 'kafkajs';
import { v7 } from 'uuid';
import type { Lab } from './lab.js';
import { First, type Payload, SOURCE } from './workload.js';

const HEADERS = { ce_specversion: '1.0', ce_source: SOURCE, ce_type: First.type, 'content-type': 'application/json' };

/** A producer of another service, which lasts until the lab is cleared. */
export async function producerOf(lab: Lab): Promise<Producer> {
  const producer = lab.kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  await producer.connect();
  lab.defer(() => producer.disconnect());
  return producer;
}

export function firstEvent(data: Payload): Message {
  const headers = { ...HEADERS, ce_id: v7(), ce_time: new Date().toISOString() };
  return { key: data.key, value: JSON.stringify(data), headers };
}
