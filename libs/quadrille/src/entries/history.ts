export type { PendingJob, UnpublishedEvent } from '../model/admin-records.js';
export { type HiddenFields, mask, type Masked } from '../tools/history/hidden.js';
export type { Reaction } from '../tools/history/reactions.js';
export type { RecordedEvent } from '../tools/history/record.js';
export { replayEvents, type ReplayResult } from '../tools/history/replay.js';
export {
  progressOf,
  readTimelines,
  type SagaProgress,
  type Timeline,
  type TimelineEntry,
  type TimelineOptions,
} from '../tools/history/timeline.js';
export { findEvents, type Follower, followTopics, type TopicSource } from '../tools/history/topics.js';
export { findTroubledSagas } from '../tools/history/saga-rows.js';
