// The stores' conformance suites, as they are, on MySQL.
import { onMysql } from '../support/dialect.js';

onMysql();
const PORTS = [
  'store',
  'saga-store',
  'saga-state',
  'job-store',
  'task-limits',
  'outbox-store',
  'admin-store',
  'repair-store',
];
for (const port of PORTS) await import(`../../libs/quadrille/src/ports/${port}.spec.js`);
