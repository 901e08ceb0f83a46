// The relay that goes with nest-kafka-service.ts: woken by each commit, it deletes the oldest rows and publishes them.
import kafkajs, { type Kafka } from 'kafkajs';
import type { DataSource } from 'typeorm';

const POLL_INTERVAL = 500;

interface Row {
  readonly seq: string;
  readonly id: string;
  readonly topic: string;
  readonly key: string;
  readonly type: string;
  readonly payload: string;
  readonly source: string;
  readonly cause: string;
  readonly time: Date;
}

const TAKE = `DELETE FROM outbox WHERE seq IN (SELECT seq FROM outbox ORDER BY seq LIMIT 500 FOR UPDATE)
  RETURNING seq, id, topic, key, type, payload::text, source, cause, time`;

/** Resolves to the function that wakes it. */
export async function startRelay(dataSource: DataSource, kafka: Kafka, prefix: string): Promise<() => void> {
  const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  await producer.connect();
  const pass = (): Promise<void> =>
    dataSource.transaction(async (manager) => {
      const [rows] = await manager.query<[Row[]]>(TAKE);
      rows.sort((a, b) => Number(a.seq) - Number(b.seq));
      for (const [topic, own] of Map.groupBy(rows, (row) => row.topic)) {
        await producer.send({ topic: prefix + topic, acks: -1, messages: own.map(messageOf) });
      }
    });

  let [last, isPlanned] = [Promise.resolve(), false];
  const wake = (): void => {
    if (isPlanned) return;
    isPlanned = true;
    last = last.then(() => ((isPlanned = false), pass()));
  };
  setInterval(wake, POLL_INTERVAL);
  return wake;
}

function messageOf({ id, key, type, payload, source, cause, time }: Row): kafkajs.Message {
  const headers = { ce_specversion: '1.0', ce_id: id, ce_source: source, ce_type: type, ce_causationid: cause };
  return {
    key,
    value: payload,
    headers: { ...headers, ce_time: time.toISOString(), 'content-type': 'application/json' },
  };
}
