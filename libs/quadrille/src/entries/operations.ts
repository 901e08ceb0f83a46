export { backup, type BackupOptions, type BackupResult } from '../tools/backup/backup.js';
export { type BackupSummary, verifyBackup } from '../tools/backup/folder.js';
export { restore, type RestoreOptions, type RestoreResult } from '../tools/backup/restore.js';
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
} from '../tools/admin/dead-letters.js';
export { type FailureGroup, listFailureGroups } from '../tools/admin/failures.js';
export { type DrainOptions, pause, type Pause, type PauseOptions, resume } from '../tools/admin/pause.js';
export {
  discardRefusedEvent,
  listRefusedEvents,
  readRefusedEvent,
  type RefusedEvent,
} from '../tools/admin/refusals.js';
export { type Settled, whenSettled } from '../tools/admin/settle.js';
export { type ServiceStatus, type Status, statusOf } from '../tools/admin/status.js';
export { type Databases, openSystem, type System, type SystemOptions } from '../tools/admin/system.js';
export { type Verification, verifyConfiguration } from '../tools/admin/verify.js';
