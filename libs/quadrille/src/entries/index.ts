export { AccessError } from '../util/access-error.js';
export type { Codec, CodecMessage } from '../model/events/codecs.js';
export { type Data, type DataInput, defineEvent, type EventDefinition } from '../model/events/event.js';
export type { PlainMessage } from '../model/events/identify.js';
export { defineSaga, type SagaDefinition } from '../model/events/saga.js';
export { PermanentError, RetryAfterError } from '../model/failures.js';
export type {
  EventInfo,
  ReceivedEvent,
  SagaTransaction,
  ScheduleOptions,
  StepContext,
  TaskContext,
  UndoContext,
} from '../model/handlers/contexts.js';
export type {
  ActionOptions,
  CompensationOptions,
  Cue,
  RetryPolicy,
  StepOptions,
  SubscriptionOptions,
  TaskOptions,
} from '../model/handlers/declarations.js';
export type { Period } from '../model/handlers/schedule.js';
export type { HealthReport } from '../model/health.js';
export { type LogFields, logFields } from '../nest/log-fields.js';
export { Action, Compensation, Recurring, Step, Subscription, Task } from '../nest/decorators.js';
export { QuadrilleHealth } from '../nest/health.js';
export { QuadrilleModule, type QuadrilleModuleAsyncOptions, type QuadrilleModuleOptions } from '../nest/module.js';
export { QuadrilleTransport } from '../nest/transport.js';
export type { KafkaOptions, QuadrilleSettings, RelayMode } from '../model/options.js';
export { Outbox } from '../model/outbox.js';
export { Sagas } from '../model/sagas.js';
export { outsideTransaction } from '../ports/session-scope.js';
export type { DatabaseAdapter } from '../ports/database-adapter.js';
export { transactional } from '../drivers/orm/typeorm-repository.js';
export type { Operator } from '../model/repairs/records.js';
