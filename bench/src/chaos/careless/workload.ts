import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import type { Supervisor } from '#stack';
import { now } from '../../harness/measure.js';
import type { Databases } from '../../traffic/databases.js';
import { TAKEOVER_AFTER } from '../plan.js';
import { PATIENCE, type WaitFor } from '../waiting.js';
import { type Attempt, CARELESS, eventTypeOf, type Habit, MISTAKES, type ParticipantSettings } from './habits.js';
import { type CarelessEvidence, type Sent, sharedMistakes } from './requirements.js';

const GOOD_PER_ROUND = 10;
const ROUND_INTERVAL = 1000;

/** A participant of the run's own, and the events that it is fed. It shares the marketplace's Postgres and Kafka. */
export class CarelessWorkload {
  private readonly sent: Sent[] = [];
  private rounds = 0;

  private constructor(
    private readonly settings: ParticipantSettings,
    private readonly databases: Databases,
  ) {}

  static async start(supervisor: Supervisor, brokers: string[], databases: Databases): Promise<CarelessWorkload> {
    const journal = join(supervisor.dataDir, 'careless-attempts.jsonl');
    const settings = { database: databases.urls[CARELESS]!, brokers, journal, takeoverAfter: TAKEOVER_AFTER };
    await writeFile(journal, '');
    const participant = {
      name: CARELESS,
      command: process.execPath,
      args: [join(import.meta.dirname, 'participant.js')],
      env: { SETTINGS: JSON.stringify(settings), NO_COLOR: '1' },
      ready: /The participant has started/,
    };
    await supervisor.add(participant, 1).start();
    return new CarelessWorkload(settings, databases);
  }

  /** Sends rounds for as long as it is wanted, and then until every mistake has been made in a shared transaction. */
  async feed(isWanted: () => boolean, waitFor: WaitFor): Promise<void> {
    const kafka = new kafkajs.Kafka({ brokers: this.settings.brokers, logLevel: kafkajs.logLevel.NOTHING });
    const producer = kafka.producer({
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      allowAutoTopicCreation: false,
    });
    const send = async (mistake: Habit): Promise<void> => {
      const messages = this.nextRound(mistake);
      // A repeat has the same ids, so an answer that was lost only gives the participant duplicates to drop.
      await waitFor('Kafka to take the careless events', async () => {
        await producer.connect();
        await producer.send({ topic: CARELESS, messages });
        return true;
      });
      await sleep(ROUND_INTERVAL);
    };
    while (isWanted()) await send(MISTAKES[this.rounds % MISTAKES.length]!);
    for (const giveUpAt = now() + PATIENCE / 10; now() < giveUpAt;) {
      const shared = sharedMistakes(await this.attempts());
      const missing = MISTAKES.filter((mistake) => !shared.has(mistake));
      if (missing.length === 0) break;
      for (const mistake of missing) await send(mistake);
    }
    await producer.disconnect();
  }

  /** Every event has been taken in, and nothing is left to retry, publish or echo. */
  async isAtRest(): Promise<boolean> {
    const [row] = await this.databases.query<{ atRest: boolean }>(
      CARELESS,
      `SELECT (SELECT count(*) FROM quadrille.inbox WHERE source = 'chaos') >= $1
         AND NOT EXISTS (SELECT FROM quadrille.jobs WHERE due_at IS NOT NULL)
         AND NOT EXISTS (SELECT FROM quadrille.outbox)
         AND NOT EXISTS (SELECT id::text FROM chaos.emitted EXCEPT SELECT id FROM quadrille.inbox) AS "atRest"`,
      [this.sent.length],
    );
    return row!.atRest;
  }

  async evidence(): Promise<CarelessEvidence> {
    const dead = `SELECT saga_id AS key, error FROM quadrille.jobs WHERE state = 'dead'`;
    return {
      sent: this.sent,
      attempts: await this.attempts(),
      writes: await this.databases.query(CARELESS, 'SELECT key, what FROM writes'),
      deadLetters: await this.databases.query(CARELESS, dead),
    };
  }

  /** For the self-test: a journal in which nobody shared a transaction, and a step saw a tenant. */
  async forgeJournal(): Promise<void> {
    const attempt: Attempt = { key: 'planted', habit: 'good', transaction: 'planted', tenant: 'another' };
    await writeFile(this.settings.journal, `${JSON.stringify(attempt)}\n`);
  }

  /** One mistake in the middle of good steps, each of its own saga. They go to one partition, to arrive together. */
  private nextRound(mistake: Habit): kafkajs.Message[] {
    const round = this.rounds++;
    const habits = Array<Habit>(GOOD_PER_ROUND)
      .fill('good')
      .toSpliced(GOOD_PER_ROUND / 2, 0, mistake);
    return habits.map((habit, at) => {
      const key = `${habit}-${round}-${at}`;
      this.sent.push({ key, habit });
      const headers = { ce_specversion: '1.0', ce_id: key, ce_source: 'chaos', ce_type: eventTypeOf(habit) };
      return { key, value: JSON.stringify({ key }), headers, partition: round % 2 };
    });
  }

  private async attempts(): Promise<Attempt[]> {
    const lines = (await readFile(this.settings.journal, 'utf8')).split('\n').slice(0, -1);
    return lines.map((line) => JSON.parse(line) as Attempt);
  }
}
