import type { Sql, Write } from '../../drivers/postgres/sql.js';
import { describe } from '../../util/errors.js';
import { SUSPECT_AFTER } from '../../model/jobs.js';
import { deleteJobs, promote, updateJobs } from '../../drivers/postgres/jobs/write.js';
import type { JobUpdate, Lane } from '../../model/jobs.js';
import { metricsOf } from '../../drivers/opentelemetry/metrics.js';
import type { Handover } from '../../model/releases/handover.js';
import type { Releases } from '../releases/releases.js';
import type { Settings } from '../../model/settings.js';
import { handling } from '../../drivers/opentelemetry/tracing.js';
import { type Aftermath, type Effects, SOON } from '../transaction/effects.js';
import { nestLogger as log } from '../../nest/logger.js';
import { backoff } from '../../util/waiting.js';
import { Marks } from './marks.js';
import { identityOf, type Known, recall } from '../../drivers/postgres/sagas/load.js';
import type { Delivery, Turn } from './work-item.js';

export interface LedgerServices {
  readonly settings: Settings;
  readonly releases: Releases;
  /** The steps that may have run with no trace left. */
  readonly gaps: ReadonlySet<string>;
}

/**
 * The bookkeeping of a group of turns: which events are repeats, which are held back, and what becomes of each job. It
 * is read with one statement after the sagas' locks are taken, kept in memory, and written before the commit.
 */
export class Ledger {
  readonly marks: Marks;
  private readonly seen = new Set<string>();
  private readonly heldLanes = new Set<string>();
  private readonly jobStates: Map<string, string>;
  private readonly received: [id: string, source: string][] = [];
  private readonly finished: string[] = [];
  private readonly freedLanes: Lane[] = [];
  private readonly fates: (JobUpdate & { seq: string })[] = [];
  private readonly failures: { turn: Turn; fate: JobUpdate }[] = [];

  private constructor(
    private readonly services: LedgerServices,
    private readonly effects: Effects,
    turns: readonly Turn[],
    known: Known,
  ) {
    const delivered = turns.filter(({ delivery }) => delivery);
    for (const [at, seen, held] of known.deliveries ?? []) {
      const { sagaId, delivery } = delivered[at - 1] as Turn & { delivery: Delivery };
      if (seen) this.seen.add(keyOf(identityOf(delivery)));
      if (held) this.heldLanes.add(keyOf([sagaId, delivery.reading.message.topic ?? '']));
    }
    this.jobStates = new Map(known.jobs);
    this.marks = new Marks(known.marks ?? [], known.log ?? [], services.gaps);
  }

  static async read(sql: Sql, services: LedgerServices, effects: Effects, turns: readonly Turn[]): Promise<Ledger> {
    return new Ledger(services, effects, turns, await recall(sql, turns, services.releases.pollIfStale()));
  }

  /** Enters a turn in the books, and tells whether its act is to run. If the act fails, the transaction does too. */
  enter(turn: Turn): boolean {
    return turn.delivery ? this.enterDelivery(turn, turn.delivery) : this.enterJob(turn);
  }

  /** Writes the books along with the handlers' effects: as one statement, unless a job failed or was in a lane. */
  async write(sql: Sql): Promise<Aftermath> {
    await updateJobs(sql, this.fates);
    const { shards, emitted, jobsDue } = await this.effects.write(sql, async (write) => {
      await this.writeInbox(write);
      await this.marks.write(write);
      await deleteJobs(write, this.finished);
    });
    const promoted = await promote(sql, this.freedLanes);
    return {
      shards,
      emitted,
      jobsDue: jobsDue || promoted || this.fates.some(({ after = Infinity }) => after <= SOON),
    };
  }

  /** Call after the commit. */
  logFailures(): void {
    for (const { sagaId, type = '', undoes, error } of this.effects.stored()) {
      if (undoes === undefined) continue;
      log.error(`${type} of saga ${sagaId} has left a dead letter: ${describe(error)}`);
      metricsOf(this.services.settings)?.failed(type, true);
    }
    for (const { turn, fate } of this.failures) {
      const what = `${turn.type ?? 'A message'} of saga ${turn.sagaId}`;
      const tell = (): void => {
        if (fate.state === 'dead') log.error(`${what} is a dead letter: ${describe(fate.error)}`);
        else log.warn(`${what} failed attempt ${fate.attempts ?? 0} and will be retried: ${describe(fate.error)}`);
      };
      if (turn.event) handling.run(turn.event, tell);
      else tell();
      // The type of an unreadable event is anyone's text, which must not become a label.
      metricsOf(this.services.settings)?.failed(turn.event?.info.type ?? 'unreadable', fate.state === 'dead');
    }
  }

  private async writeInbox(write: Write): Promise<void> {
    if (this.received.length === 0) return;
    await write('INSERT INTO quadrille.inbox (id, source) SELECT * FROM unnest($1::text[], $2::text[])', [
      this.received.map(([id]) => id),
      this.received.map(([, source]) => source),
    ]);
  }

  private enterDelivery(turn: Turn, delivery: Delivery): boolean {
    const identity = identityOf(delivery);
    if (this.seen.has(keyOf(identity))) return false;
    this.seen.add(keyOf(identity));
    this.received.push(identity);

    const { sagaId, type, failure } = turn;
    const { reading, subscription, suspect } = delivery;
    const { message } = reading;
    const lane = subscription === undefined ? message.topic : null;
    const held = lane !== null && this.heldLanes.has(keyOf([sagaId, lane]));
    const handover = this.handoverOf(turn);
    if (!handover && !failure && (!turn.act || (!held && !suspect))) return true;

    const fails = failure && !handover && (failure.final || !held);
    const fate: JobUpdate = fails ? this.fateOf(turn, 0) : { state: held ? 'held' : 'waiting', handover };
    const kind = subscription === undefined ? 'step' : 'subscription';
    const crashes = suspect ? SUSPECT_AFTER : 0;
    this.effects.add({ kind: 'store', job: { ...fate, kind, sagaId, lane, subscription, type, message, crashes } });
    if (lane !== null) this.heldLanes.add(keyOf([sagaId, lane]));
    return false;
  }

  private enterJob(turn: Turn): boolean {
    const { job, behind, failure } = turn;
    const state = job && this.jobStates.get(job.seq);
    // Gone means finished by someone else, unscheduled or discarded.
    if (!job || state === undefined) return false;
    // A task that outlived its last attempt may still record what it did.
    if (state === 'dead' && !turn.throws) return false;
    if (behind !== undefined && this.jobStates.has(behind)) return false;

    const handover = this.handoverOf(turn);
    // One that is still held is handed over when its time comes.
    if (handover && behind !== undefined) return false;
    if (handover || failure) {
      const fate: JobUpdate = handover
        ? { state: 'waiting', attempts: job.attempts, handover, started: job.repeated }
        : this.fateOf(turn, job.attempts);
      this.fates.push({ ...fate, seq: job.seq });
      this.jobStates.set(job.seq, fate.state);
      return false;
    }
    this.jobStates.delete(job.seq);
    this.finished.push(job.seq);
    if (job.lane !== null) this.freedLanes.push({ sagaId: job.sagaId, lane: job.lane });
    return true;
  }

  private handoverOf({ route, failure }: Turn): Handover | undefined {
    return route && this.services.releases.handoverOf(route, failure?.unreadable);
  }

  private fateOf(turn: Turn, earlierAttempts: number): JobUpdate {
    const policy = { ...this.services.settings.retry, ...turn.retry?.() };
    const attempts = earlierAttempts + 1;
    const error = turn.failure?.error;
    const fate: JobUpdate =
      turn.failure?.final || attempts >= policy.attempts
        ? { state: 'dead', attempts, error }
        : { state: 'waiting', attempts, error, after: backoff(attempts, policy) };
    this.failures.push({ turn, fate });
    return fate;
  }
}

function keyOf([first, second]: readonly [string, string]): string {
  return `${first}\0${second}`;
}
