import { succeedsWithin, within } from './waiting.js';

const MAX_WAIT = 1000;
/** While the next reading is under way, a result stands for this long. */
const VALID_FOR = 6000;
const GIVE_UP_AFTER = 30_000;

/** Something that is slow to read, or may hang, for callers that ask often and cannot wait. It reads only when asked. */
export class Latest<T> {
  private last?: { readonly result: PromiseSettledResult<T>; readonly at: number };
  private reading?: Promise<unknown>;

  constructor(private readonly read: () => Promise<T>) {}

  /** Undefined while there is no recent result. One that is older than `maxAge` has it read again. */
  async get(maxAge = 1000): Promise<PromiseSettledResult<T> | undefined> {
    if (this.age >= maxAge) this.reading ??= succeedsWithin(MAX_WAIT, this.refresh());
    await this.reading;
    return this.age > VALID_FOR ? undefined : this.last?.result;
  }

  private get age(): number {
    return performance.now() - (this.last?.at ?? -Infinity);
  }

  private async refresh(): Promise<void> {
    const [result] = await Promise.allSettled([
      within(GIVE_UP_AFTER, this.read(), () => new Error(`No answer came in ${GIVE_UP_AFTER / 1000} s.`)),
    ]);
    this.last = { result, at: performance.now() };
    this.reading = undefined;
  }
}
