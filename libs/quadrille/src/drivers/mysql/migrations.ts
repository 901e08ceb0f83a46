import { type Fragment, sql } from './fragment.js';

const INNODB = sql`ENGINE = InnoDB ROW_FORMAT = DYNAMIC DEFAULT CHARSET = ascii`;

export const MIGRATIONS_TABLE = sql`-- The versions whose statements have all run.
CREATE TABLE IF NOT EXISTS quadrille.migrations (
  version int PRIMARY KEY,
  applied_at bigint NOT NULL
) ${INNODB}`;

/**
 * The library's tables on MySQL, one version an element. A released one is never edited. MySQL commits each of these
 * statements by itself, so each must be safe to run again.
 *
 * Text is kept as its UTF-8 bytes. No collation then takes two ids for one, no JSON is rewritten, and a key of two ids
 * fits in an index. Times are milliseconds since 1970.
 */
export const MIGRATIONS: readonly (readonly Fragment[])[] = [
  [
    sql`-- Events that have been emitted and not yet published. A row has those of one shard that were emitted together.
CREATE TABLE IF NOT EXISTS quadrille.outbox (
  seq bigint AUTO_INCREMENT PRIMARY KEY,
  time bigint NOT NULL,
  shard tinyint NOT NULL,
  -- How many they are, the bytes of their payloads, and a JSON list of their keys.
  events int NOT NULL,
  size int NOT NULL,
  saga_ids mediumblob NOT NULL,
  -- Two lines of JSON for each: its attributes, and its payload. The attributes are id, topic, key, type and source,
  -- and then, up to the last that it has, causation id, traceparent, tracestate, context and content type.
  body longblob NOT NULL
) ${INNODB}`,
    sql`-- Keys whose oldest unpublished event the broker has refused.
CREATE TABLE IF NOT EXISTS quadrille.refusals (
  topic varbinary(255) NOT NULL,
  saga_id varbinary(512) NOT NULL,
  shard tinyint NOT NULL,
  event_id varbinary(36) NOT NULL,
  error blob NOT NULL,
  since bigint NOT NULL,
  retry_at bigint NOT NULL,
  PRIMARY KEY (topic, saga_id)
) ${INNODB}`,
    sql`-- The events of those keys that a relay has taken out of the outbox, one in each row.
CREATE TABLE IF NOT EXISTS quadrille.set_aside (
  seq bigint AUTO_INCREMENT PRIMARY KEY,
  time bigint NOT NULL,
  size int NOT NULL,
  id varbinary(36) NOT NULL,
  topic varbinary(255) NOT NULL,
  saga_id varbinary(512) NOT NULL,
  type varbinary(512) NOT NULL,
  body longblob NOT NULL,
  KEY by_key (saga_id, topic, seq)
) ${INNODB}`,
    sql`-- While a row here has not expired, relays publish nothing.
CREATE TABLE IF NOT EXISTS quadrille.pauses (
  id varbinary(36) PRIMARY KEY,
  expires_at bigint NOT NULL
) ${INNODB}`,
    sql`-- Events that have been handled, or stored as jobs.
CREATE TABLE IF NOT EXISTS quadrille.inbox (
  id varbinary(512) NOT NULL,
  source varbinary(512) NOT NULL,
  received_at bigint NOT NULL,
  PRIMARY KEY (id, source),
  KEY by_time (received_at)
) ${INNODB}`,
    sql`-- Which steps of a saga took effect, and which are undone or must never run: JSON lists of event types.
CREATE TABLE IF NOT EXISTS quadrille.marks (
  saga_id varbinary(512) NOT NULL,
  saga varbinary(255) NOT NULL,
  done mediumblob NOT NULL,
  undone mediumblob NOT NULL,
  ended bool NOT NULL,
  changed_at bigint NOT NULL,
  PRIMARY KEY (saga_id, saga),
  KEY by_time (ended, changed_at)
) ${INNODB}`,
    sql`-- The steps that ran and left no mark, for a later release that gives them a compensation.
CREATE TABLE IF NOT EXISTS quadrille.step_log (
  saga_id varbinary(512) NOT NULL,
  step varbinary(1536) NOT NULL,
  took_effect bool NOT NULL,
  -- Null for a row that is kept for good.
  logged_at bigint,
  PRIMARY KEY (saga_id, step, took_effect),
  KEY by_time (logged_at)
) ${INNODB}`,
    sql`-- The steps whose log has a gap.
CREATE TABLE IF NOT EXISTS quadrille.gaps (
  step varbinary(1536) PRIMARY KEY
) ${INNODB}`,
    sql`-- What joins, undoable tasks, outcomes and recurring work remember. A row goes with the mark of its saga.
CREATE TABLE IF NOT EXISTS quadrille.saga_state (
  saga_id varbinary(512) NOT NULL,
  name varbinary(1400) NOT NULL,
  item varbinary(512) NOT NULL,
  part varbinary(640) NOT NULL,
  saga varbinary(255) NOT NULL,
  value longblob NOT NULL,
  PRIMARY KEY (saga_id, name, item, part)
) ${INNODB}`,
    sql`-- Events kept for later: scheduled events, tasks, retries, dead letters, and what is held behind those.
CREATE TABLE IF NOT EXISTS quadrille.jobs (
  seq bigint AUTO_INCREMENT PRIMARY KEY,
  kind enum('step', 'task', 'subscription') NOT NULL,
  state enum('waiting', 'running', 'held', 'dead') NOT NULL,
  -- When a waiting job is due, or a running one is given up for lost. Null for any other.
  due_at bigint,
  saga_id varbinary(512) NOT NULL,
  -- Jobs of one saga and lane run in order of seq. The lane of a step is its topic. Other jobs have none.
  lane varbinary(255),
  -- Set on a scheduled event: the id that it was scheduled with, which may be empty.
  schedule_id varbinary(512),
  subscription varbinary(255),
  type varbinary(512),
  -- Set on a job that undoes a step or task: the type of the event of that.
  undoes varbinary(1536),
  topic varbinary(255),
  position blob NOT NULL,
  message_key longblob,
  message_value longblob,
  headers longblob NOT NULL,
  started bool NOT NULL DEFAULT FALSE,
  attempts int NOT NULL,
  -- Runs in a row that ended with no word, as when the process dies.
  crashes int NOT NULL,
  error blob,
  -- A hash of the error without its ids and numbers, by which failures are grouped.
  error_pattern varbinary(16),
  stack mediumblob,
  -- The release that the event was handed to, and whether it is passed over if nobody turns out to handle it.
  release_id varbinary(255),
  optional bool,
  created_at bigint NOT NULL,
  failed_at bigint,
  KEY by_lane (saga_id, lane, seq),
  KEY by_due (kind, due_at),
  KEY by_crashes (crashes),
  KEY by_state (state, lane, type, undoes, seq)
) ${INNODB}`,
    sql`-- A row for each task with a limit. Its queue is the jobs that are held and in no lane.
CREATE TABLE IF NOT EXISTS quadrille.limits (
  type varbinary(512) NOT NULL,
  undoes varbinary(1536) NOT NULL,
  -- A JSON list of the jobs that were let in, and may still be running.
  admitted mediumblob NOT NULL,
  -- When the rate lets the next one in.
  next_at double NOT NULL,
  PRIMARY KEY (type, undoes)
) ${INNODB}`,
    sql`-- Where reading each partition last began, and how many processes have begun there without getting through.
CREATE TABLE IF NOT EXISTS quadrille.starts (
  topic varbinary(255) NOT NULL,
  partition_id int NOT NULL,
  position varbinary(512) NOT NULL,
  times int NOT NULL,
  PRIMARY KEY (topic, partition_id)
) ${INNODB}`,
    sql`-- What the service read, and who published for it, when it last started. The operating commands go by this.
CREATE TABLE IF NOT EXISTS quadrille.services (
  name varbinary(255) PRIMARY KEY,
  relay varbinary(16) NOT NULL,
  consumer_groups mediumblob NOT NULL,
  prefix blob,
  -- How many pauses there have been, so that a relay learns of one that it slept through.
  pauses bigint NOT NULL DEFAULT 0
) ${INNODB}`,
    sql`-- The replicas that are running, and what each handles. Those with the same handlers are one release.
CREATE TABLE IF NOT EXISTS quadrille.replicas (
  id varbinary(36) PRIMARY KEY,
  service varbinary(255) NOT NULL,
  release_id varbinary(255) NOT NULL,
  routes mediumblob NOT NULL,
  -- When its release was deployed.
  since bigint NOT NULL,
  expires_at bigint NOT NULL,
  stopped bool NOT NULL DEFAULT FALSE
) ${INNODB}`,
    sql`-- That a process was running, and what it said was wrong, for the operating tools. No service reads this.
CREATE TABLE IF NOT EXISTS quadrille.heartbeats (
  id varbinary(36) NOT NULL,
  role enum('replica', 'relay') NOT NULL,
  seen_at bigint NOT NULL,
  stopped bool NOT NULL DEFAULT FALSE,
  report mediumblob NOT NULL,
  PRIMARY KEY (id, role)
) ${INNODB}`,
    sql`-- What operators have done here. One repair has the same id in every service that it touched. Nothing prunes these.
CREATE TABLE IF NOT EXISTS quadrille.repairs (
  seq bigint AUTO_INCREMENT PRIMARY KEY,
  id varbinary(36) NOT NULL UNIQUE,
  time bigint NOT NULL,
  action varbinary(32) NOT NULL,
  who blob NOT NULL,
  why mediumblob,
  KEY by_action (action, time)
) ${INNODB}`,
    sql`-- A row for each job, event or saga that a repair touched.
CREATE TABLE IF NOT EXISTS quadrille.repair_items (
  seq bigint AUTO_INCREMENT PRIMARY KEY,
  repair_id varbinary(36) NOT NULL,
  saga_id varbinary(512) NOT NULL,
  -- The type of the event, or the Class.method that was run.
  subject varbinary(1024),
  -- The job that it changed or made, and enough to tell whose event that was once the job has gone.
  job bigint,
  kind varbinary(16),
  undoes blob,
  position blob,
  -- Null until someone reports how it ended. Until then, the job tells.
  state varbinary(16),
  detail mediumblob,
  -- It dropped work, and nobody has marked the saga settled since.
  unsettled bool NOT NULL,
  -- The original and the corrected message, or what a request was made with. Erasing the saga removes them.
  messages longblob,
  KEY by_repair (repair_id),
  KEY by_saga (saga_id, job, seq),
  KEY by_unsettled (unsettled, saga_id)
) ${INNODB}`,
  ],
  [
    sql`-- How the atomic transactions that this service began have ended. One with no row has not committed.
CREATE TABLE IF NOT EXISTS quadrille.decisions (
  id varbinary(36) PRIMARY KEY,
  committed bool NOT NULL,
  -- A JSON list of its participants, until all are known to have committed.
  unconfirmed blob,
  decided_at bigint NOT NULL,
  is_confirmed bool AS (unconfirmed IS NULL) INVISIBLE,
  KEY by_time (is_confirmed, decided_at)
) ${INNODB}`,
  ],
];
