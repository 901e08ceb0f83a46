import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { now, percentile, round } from '../harness/measure.js';
import { type Arrival, arrivals } from '../traffic/arrivals.js';
import type { Databases } from '../traffic/databases.js';
import { Dice } from '../traffic/dice.js';
import { card, type Market, placeOrder } from '../traffic/market.js';
import { describeReply } from '../traffic/user.js';

/** How long no order may leave `Pending` before the rest are given up on. */
const STALLED_AFTER = 30_000;
const SLOW = 1000;

export interface WaveOptions {
  readonly rate: number;
  readonly duration: number;
  /** Times each order at the client, with `Prefer: wait`, instead of by the order's own history. */
  readonly wait?: boolean;
}

export interface WaveResult {
  readonly sent: number;
  readonly accepted: number;
  /** Answered 503. */
  readonly refused: number;
  /** Any other answer, with how often it came. */
  readonly failed: Readonly<Record<string, number>>;
  readonly paid: number;
  readonly cancelled: number;
  readonly pending: number;
  /** Over the time from the first request to the last payment, and no less than the duration. */
  readonly paidPerSecond: number;
  /** Milliseconds from when a request was due to `PaymentReceived`. Null when nothing was paid. */
  readonly p50: number | null;
  readonly p99: number | null;
  /** Milliseconds from when a request was due to its 503. Null when none was refused. */
  readonly refusalP99: number | null;
  /** With a fault: milliseconds from it until no more orders were refused, or paid after more than a second. */
  readonly caughtUpIn?: number;
}

/** One spell of orders at a fixed rate, each for one unit of one of the market's products, paid by card. */
export class Wave {
  private readonly address = `${randomUUID()} Load Street`;
  private readonly dice = new Dice('load');
  private readonly accepted = new Map<string, { dueAt: number; seenPaidAt?: number }>();
  private readonly failed: Record<string, number> = {};
  private readonly start = now();
  private sent = 0;
  private lastRefusedAt = 0;
  private readonly refusals: number[] = [];

  constructor(
    private readonly market: Market,
    private readonly databases: Databases,
    private readonly options: WaveOptions,
  ) {}

  /** `fault` is called a fifth of the way in, and resolves to the time of its last blow. */
  async run(onProgress: (line: string) => void, fault?: () => Promise<number>): Promise<WaveResult> {
    const struck = fault && sleep(this.options.duration * 200).then(fault);
    struck?.catch(() => undefined); // Thrown below.
    const traffic = { over: false };
    const sending = this.send().finally(() => (traffic.over = true));
    let [before, movedAt] = [{ paid: 0, decided: 0, at: now() }, now()];
    for (;;) {
      await sleep(1000);
      const { over } = traffic;
      const counts = { ...(await this.count()), at: now() };
      const rate = Math.round(((counts.paid - before.paid) * 1000) / (counts.at - before.at));
      onProgress(
        `${String(Math.round((now() - this.start) / 1000)).padStart(4)} s  sent ${this.sent}  refused ${this.refusals.length}  ` +
          `pending ${counts.pending}  paid ${counts.paid} (${rate}/s)`,
      );
      if (counts.decided > before.decided) movedAt = now();
      before = counts;
      if (over && (counts.pending === 0 || now() - movedAt > STALLED_AFTER)) break;
    }
    await sending;
    return this.result(await struck);
  }

  private async send(): Promise<void> {
    const { rate, duration } = this.options;
    const requests: Promise<void>[] = [];
    for await (const arrival of arrivals(rate, (sent) => sent < rate * duration)) requests.push(this.order(arrival));
    await Promise.all(requests);
  }

  private async order({ dueAt }: Arrival): Promise<void> {
    this.sent++;
    const items = [{ productId: this.dice.pick(this.market.products).id, quantity: 1 }];
    const reply = await placeOrder(
      this.dice.pick(this.market.customers),
      { items, shippingAddress: this.address, payment: card() },
      { 'idempotency-key': randomUUID(), ...(this.options.wait && { prefer: 'wait=30' }) },
    );
    if (reply.status === 201) {
      this.accepted.set(reply.body.id, { dueAt, seenPaidAt: reply.body.status === 'Pending' ? undefined : now() });
    } else if (reply.status === 503) this.refusals.push((this.lastRefusedAt = now()) - dueAt);
    else this.failed[describeReply(reply)] = (this.failed[describeReply(reply)] ?? 0) + 1;
  }

  private async count(): Promise<Record<'paid' | 'decided' | 'pending', number>> {
    const [counts] = await this.databases.query<Record<'paid' | 'decided' | 'pending', number>>(
      'order',
      `SELECT count(*) FILTER (WHERE status NOT IN ('Pending', 'Cancelled'))::int AS paid,
         count(*) FILTER (WHERE status <> 'Pending')::int AS decided,
         count(*) FILTER (WHERE status = 'Pending')::int AS pending
       FROM orders WHERE shipping_address = $1`,
      [this.address],
    );
    return counts!;
  }

  private async result(faultAt?: number): Promise<WaveResult> {
    const orders = await this.databases.query<{ id: string; status: string; paidAt: string | null }>(
      'order',
      `SELECT id, status, jsonb_path_query_first(changes, '$[*] ? (@.type == "paid").at') AS "paidAt"
       FROM orders WHERE id = ANY ($1)`,
      [[...this.accepted.keys()]],
    );
    const paid = orders.flatMap(({ id, paidAt }) => {
      const { dueAt, seenPaidAt } = this.accepted.get(id)!;
      return paidAt === null ? [] : [{ dueAt, at: seenPaidAt ?? Date.parse(paidAt) }];
    });
    const times = paid.map(({ dueAt, at }) => at - dueAt);
    const end = paid.reduce((last, { at }) => Math.max(last, at), this.start + this.options.duration * 1000);
    const pending = orders.filter(({ status }) => status === 'Pending').length;
    const lastSlow = paid.reduce(
      (last, { dueAt, at }) => (at - dueAt > SLOW ? Math.max(last, at) : last),
      this.lastRefusedAt,
    );
    return {
      ...(faultAt !== undefined && { caughtUpIn: round(Math.max(0, lastSlow - faultAt)) }),
      sent: this.sent,
      accepted: this.accepted.size,
      refused: this.refusals.length,
      failed: this.failed,
      paid: paid.length,
      cancelled: orders.length - paid.length - pending,
      pending,
      paidPerSecond: round((paid.length * 1000) / (end - this.start)),
      p50: paid.length > 0 ? round(percentile(times, 0.5)) : null,
      p99: paid.length > 0 ? round(percentile(times, 0.99)) : null,
      refusalP99: this.refusals.length > 0 ? round(percentile(this.refusals, 0.99)) : null,
    };
  }
}
