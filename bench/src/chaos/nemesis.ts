import { setTimeout as sleep } from 'node:timers/promises';
import type { Server } from '#stack';
import { now } from '../harness/measure.js';
import type { Fault } from './plan.js';
import type { Wiring } from './wiring.js';

export interface DealtFault extends Pick<Fault, 'kind'> {
  /** When it was lifted: the links healed, or the process was woken or told to start. */
  readonly liftedAt: number;
}

/** Deals out the faults of a plan. They overlap, but each target, and the brokers together, suffer one at a time. */
export class Nemesis {
  /** Why processes that were killed did not come back. */
  readonly failedStarts: string[] = [];
  private readonly busy = new Map<string, Promise<unknown>>();

  constructor(
    private readonly server: (name: string) => Server,
    private readonly wiring: Pick<Wiring, 'linksOf'>,
    private readonly onFault: (fault: Fault) => void,
  ) {}

  /** Resolves when the last fault is lifted, which may be before its victim is ready again. */
  run(plan: readonly Fault[]): Promise<DealtFault[]> {
    return Promise.all(
      plan.map(async (fault) => {
        await sleep(fault.at);
        const queue = fault.target.replace(/^kafka.*/, 'kafka');
        const dealt = Promise.resolve(this.busy.get(queue)).then(() => this.deal(fault));
        const over = dealt.then(({ recovery }) => recovery);
        this.busy.set(
          queue,
          over.catch((error: Error) => this.failedStarts.push(error.message)),
        );
        return { ...fault, liftedAt: (await dealt).liftedAt };
      }),
    );
  }

  /** Does some work once these targets are over their faults. Those that fall due meanwhile wait for it. */
  sparing<T>(targets: readonly string[], work: () => Promise<T>): Promise<T> {
    const done = Promise.all(targets.map((target) => Promise.resolve(this.busy.get(target)))).then(work);
    const over = Promise.allSettled([done]);
    for (const target of targets) this.busy.set(target, over);
    return done;
  }

  private async deal(fault: Fault): Promise<{ liftedAt: number; recovery: Promise<void> | void }> {
    this.onFault(fault);
    const lift = await this.inflict(fault);
    await sleep(fault.lasts);
    return { liftedAt: now(), recovery: lift() };
  }

  private async inflict({ harm, target }: Fault): Promise<() => Promise<void> | void> {
    if (harm === 'kill') {
      const server = this.server(target);
      await server.kill();
      return () => server.start();
    }
    if (harm === 'freeze') {
      const server = this.server(target);
      // One that has died by itself has no pid, and is reported elsewhere.
      const signal = (name: NodeJS.Signals): void => void (server.pid && process.kill(server.pid, name));
      signal('SIGSTOP');
      return () => signal('SIGCONT');
    }
    const links = this.wiring.linksOf(target);
    for (const link of links) link.break(harm);
    return () => links.forEach((link) => link.heal());
  }
}

/** How many faults of each kind were dealt. */
export function printTally(dealt: readonly Pick<Fault, 'kind'>[]): void {
  for (const [kind, ofKind] of Map.groupBy(dealt, ({ kind }) => kind))
    console.log(`${String(ofKind.length).padStart(4)}  ${kind}`);
}
