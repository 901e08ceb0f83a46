import { setTimeout as sleep } from 'node:timers/promises';
import { Dice } from '../traffic/dice.js';
import type { Banks } from './system.js';
import { ACCOUNTS, type Answer, SIDES, type Transfer } from './transfer.js';

const PATIENCE = 120_000;
/** The share of transfers that lock the two databases in the other order, and so may deadlock across them. */
const CONTRARY = 0.02;

/** Asks for transfers, and remembers what it was told of each. */
export class Customers {
  /** By id. Each try has its own. */
  readonly answers = new Map<number, Answer>();
  private readonly dice: Dice;

  constructor(
    private readonly banks: Banks,
    seed: number,
  ) {
    this.dice = new Dice(`${seed}/transfers`);
  }

  /** Tries until one is said to have committed. */
  async transfer(): Promise<void> {
    for (const until = performance.now() + PATIENCE; performance.now() < until; await sleep(50)) {
      if ((await this.ask()) === 'committed') return;
    }
    throw new Error(`No transfer has committed for ${PATIENCE / 1000} s.`);
  }

  private async ask(): Promise<Answer> {
    const { dice, answers } = this;
    const side = dice.pick(SIDES);
    const [from, to] = [dice.whole(0, ACCOUNTS - 1), dice.whole(0, ACCOUNTS - 1)];
    const callsFirst = (side === 'west') !== dice.between(0, 1) < CONTRARY;
    const transfer: Transfer = { id: answers.size, from, to, amount: dice.whole(1, 100), callsFirst };
    answers.set(transfer.id, 'unknown');
    try {
      const response = await fetch(dice.pick(this.banks.urls[side]), {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(transfer),
        signal: AbortSignal.timeout(15_000),
      });
      const { answer } = (await response.json()) as { answer: Answer };
      answers.set(transfer.id, answer);
      return answer;
    } catch {
      return 'unknown';
    }
  }
}
