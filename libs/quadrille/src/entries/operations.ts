export type {
  Bytes,
  DeadLetter,
  DeadLetterDetail,
  FailureGroup,
  Finding,
  Liveness,
  RefusedEvent,
  ServiceStatus,
} from '../model/admin-records.js';
export { backup, type BackupOptions, type BackupResult } from '../tools/backup/backup.js';
export { type BackupSummary, verifyBackup } from '../tools/backup/folder.js';
export { restore, type RestoreOptions, type RestoreResult } from '../tools/backup/restore.js';
export {
  type DeadLetterFilter,
  discardDeadLetters,
  findDeadLetterIds,
  listDeadLetters,
  readDeadLetter,
  retryDeadLetters,
} from '../tools/admin/dead-letters.js';
export { listFailureGroups } from '../tools/admin/failures.js';
export { type Monitor, openMonitor } from '../tools/admin/monitor.js';
export { type DrainOptions, pause, type Pause, type PauseOptions, resume } from '../tools/admin/pause.js';
export { discardRefusedEvent, listRefusedEvents, readRefusedEvent } from '../tools/admin/refusals.js';
export { type Settled, whenSettled } from '../tools/admin/settle.js';
export { type Status, statusOf } from '../tools/admin/status.js';
export { type Databases, openSystem, type System, type SystemOptions } from '../tools/admin/system.js';
export { type Verification, verifyConfiguration } from '../tools/admin/verify.js';
export type {
  Operator,
  Repair,
  RepairAction,
  RepairDetail,
  RepairItem,
  RepairState,
} from '../model/repairs/records.js';
export { RepairError } from '../tools/admin/repair-error.js';
export { followRepairs } from '../tools/repair/follow.js';
export type { AppliedRepair, RepairPlan, RepairPreview, RepairRequest } from '../tools/repair/plan.js';
export { planRepair } from '../tools/repair/plan-repair.js';
export { listRepairs, readRepair, withdrawRepair } from '../tools/repair/record.js';
