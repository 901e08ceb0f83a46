import { setTimeout as sleep } from 'node:timers/promises';
import type { Banks } from './system.js';
import { TOTAL } from './transfer.js';

const REST = 100;
const BALANCES = 'SELECT balance FROM accounts ORDER BY id';

type Balances = { balance: number }[];

/** Adds up both banks again and again, on connections of its own: with locks, and for comparison without. */
export class Reader {
  readonly locking = { reads: 0, wrong: [] as number[] };
  readonly plain = { reads: 0, wrong: [] as number[] };
  private isStopped = false;
  private readonly reading: Promise<unknown>;

  constructor(private readonly banks: Banks) {
    const plainly = async (): Promise<Balances> => [
      ...(await banks.rows<Balances[number]>('east', BALANCES)),
      ...(await banks.rows<Balances[number]>('west', BALANCES)),
    ];
    this.reading = Promise.all([
      this.keepReading(this.locking, () => this.locked()),
      this.keepReading(this.plain, plainly),
    ]);
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.reading;
  }

  /** A read that fails, as when a server is down or a branch holds a row for long, counts for nothing. */
  private async keepReading(tally: Reader['plain'], read: () => Promise<Balances>): Promise<void> {
    for (; !this.isStopped; await sleep(REST)) {
      const balances = await read().catch(() => undefined);
      if (!balances) continue;
      const total = balances.reduce((sum, { balance }) => sum + balance, 0);
      tally.reads++;
      if (total !== TOTAL) tally.wrong.push(total);
    }
  }

  /** The commit shows that the first locks were held until the second were taken. */
  private async locked(): Promise<Balances> {
    const { postgres, mysql } = this.banks;
    const east = await postgres.connect();
    try {
      await east.query('BEGIN; SET LOCAL lock_timeout = 200');
      const first = await east.query<Balances[number]>(`${BALANCES} FOR SHARE`);
      const [second] = await mysql.query(`${BALANCES.replace(' ', ' /*+ MAX_EXECUTION_TIME(200) */ ')} FOR SHARE`);
      await east.query('COMMIT');
      east.release();
      return [...first.rows, ...(second as Balances)];
    } catch (error) {
      east.release(true);
      throw error;
    }
  }
}
