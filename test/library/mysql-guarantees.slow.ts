// The specs of the guarantees and of the operating tools, as they are, on MySQL and Kafka.
import { onMysql } from '../support/dialect.js';

onMysql();
const SPECS = [
  'outbox',
  'steps',
  'failures',
  'jobs',
  'parts',
  'releases',
  'processes',
  'operations',
  'repairs',
  'liveness',
];
for (const name of SPECS) await import(`./${name}.spec.js`);
