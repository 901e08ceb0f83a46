import { atRate, inParallel, now } from '../harness/measure.js';
import { serve, workerSettings } from '../harness/worker.js';
import { First, payload, saga, Third } from '../harness/workload.js';
import type { ORMS } from './orms.js';
import { type AppSettings, startApp } from './quadrille-app.js';
import { handlers } from './quadrille-handlers.js';

export interface ServiceSettings extends AppSettings {
  readonly handlers: (keyof typeof handlers)[];
  /** For quadrille-orm-service.ts. */
  readonly orm?: keyof typeof ORMS;
}

const settings = workerSettings<ServiceSettings>();
const { outbox, dataSource } = await startApp(
  { ...settings, sagas: [saga] },
  settings.handlers.map((name) => handlers[name]),
);

let next = 0;

/** Each saga starts in a transaction of its own, as it would from a request. */
function startSaga(event = First): Promise<void> {
  const n = next++;
  return dataSource.transaction((manager) => outbox.emit(manager, event, payload(n, now(), `saga-${n}`)));
}

const commands = {
  startSagas: (count: number, width: number): Promise<void> => inParallel(width, count, startSaga),
  startSagasAtRate: (count: number, perSecond: number): Promise<void> => atRate(perSecond, count, startSaga),
  sendLastEventsAtRate: (count: number, perSecond: number): Promise<void> =>
    atRate(perSecond, count, () => startSaga(Third)),
  cpuMs: (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1000,
};
serve(commands);

export type ServiceCommands = typeof commands;
