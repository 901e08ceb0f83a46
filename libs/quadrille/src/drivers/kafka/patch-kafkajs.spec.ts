import { setImmediate } from 'node:timers/promises';
import Runner from 'kafkajs/src/consumer/runner.js';
import { patchKafkajs } from './patch-kafkajs.js';

const ignore = () => undefined;
const logger = { namespace: () => logger, debug: ignore, info: ignore, warn: ignore, error: ignore };

it('stops a consumer that is waiting for a fetch from a broker that has left the cluster', async () => {
  patchKafkajs();
  let [brokers, looks, left] = [[1, 2], 0, false];
  const fetches = new Map();
  const crashes = [];
  const consumerGroup = {
    ...{ connect: ignore, joinAndSync: ignore, heartbeat: ignore, leave: () => (left = true) },
    fetch: (broker) => new Promise((resolve) => fetches.set(broker, resolve)),
    getNodeIds() {
      // The loop that this guards against never yields, so no time-out could end the test.
      if (++looks > 1000) throw new Error('It is spinning.');
      return brokers;
    },
  };
  const onCrash = (error) => crashes.push(error.message);
  const runner = new (Runner as any)({
    ...{ logger, consumerGroup, onCrash },
    ...{ instrumentationEmitter: { emit: ignore }, retry: { retries: 0 } },
  });
  await runner.start();

  brokers = [1];
  fetches.get(1)([]); // kafkajs now means to replace its fetchers, once the second has its answer.
  await setImmediate();
  const stopped = runner.stop();
  fetches.get(2)([]);
  await stopped;

  expect({ crashes, left }).toEqual({ crashes: [], left: true });
});
