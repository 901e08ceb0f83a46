export { AccessError } from './access.js';
export { type Data, type DataInput, defineEvent, type EventDefinition } from './events/event.js';
export type { PlainMessage } from './events/identify.js';
export { defineSaga, type SagaDefinition } from './events/saga.js';
export type {
  EventInfo,
  ReceivedEvent,
  SagaTransaction,
  ScheduleOptions,
  StepContext,
  TaskContext,
} from './handlers/contexts.js';
export type {
  ActionOptions,
  CompensationOptions,
  Cue,
  RetryPolicy,
  StepOptions,
  SubscriptionOptions,
  TaskOptions,
} from './handlers/declarations.js';
export type { HealthReport } from './health.js';
export { type LogFields, logFields } from './log-fields.js';
export { Action, Compensation, Step, Subscription, Task } from './nest/decorators.js';
export { QuadrilleHealth } from './nest/health.js';
export { QuadrilleModule, type QuadrilleModuleAsyncOptions, type QuadrilleModuleOptions } from './nest/module.js';
export { QuadrilleTransport } from './nest/transport.js';
export type { KafkaOptions, QuadrilleSettings, RelayMode } from './options.js';
export { Outbox } from './outbox/outbox.js';
export { outsideTransaction } from './transaction/saga-transaction.js';
export { transactional } from './transaction/transactional.js';
