export { backup, type BackupOptions, type BackupResult } from '../backup/backup.js';
export { type BackupSummary, verifyBackup } from '../backup/folder.js';
export { restore, type RestoreOptions, type RestoreResult } from '../backup/restore.js';
export {
  type Bytes,
  type DeadLetter,
  type DeadLetterDetail,
  type DeadLetterFilter,
  discardDeadLetters,
  findDeadLetterIds,
  listDeadLetters,
  readDeadLetter,
  retryDeadLetters,
} from './dead-letters.js';
export { type FailureGroup, listFailureGroups } from './failures.js';
export { type DrainOptions, pause, type Pause, type PauseOptions, resume } from './pause.js';
export { discardRefusedEvent, listRefusedEvents, readRefusedEvent, type RefusedEvent } from './refusals.js';
export { type Settled, whenSettled } from './settle.js';
export { type ServiceStatus, type Status, statusOf } from './status.js';
export { type Databases, openSystem, type System, type SystemOptions } from './system.js';
export { type Verification, verifyConfiguration } from './verify.js';
