import { setTimeout as sleep } from 'node:timers/promises';
import type { Operator, Repair, RepairDetail } from '../entries/operations.js';
import { counted } from '../util/wording.js';
import { interruption, type Tools } from './operate.js';
import { oneLine, table } from './terminal.js';

const POLL_INTERVAL = 250;
/** Between lines of progress, where they cannot be overwritten. */
const LOG_INTERVAL = 5000;
const MAX_SHOWN = 20;

/** Waits for the services to carry a repair out, showing progress. Ctrl-C withdraws what has not begun. */
export async function follow(
  { operations, system, config }: Tools,
  id: string,
  { timeout, who }: Operator & { readonly timeout: number },
): Promise<{ isDone: boolean; result?: RepairDetail; text: string }> {
  const interrupted = interruption();
  const progress = new Progress();
  let [pending, movedAt] = [Infinity, performance.now()];
  while (!interrupted.aborted && performance.now() - movedAt < timeout * 1000) {
    const {
      items: [repair],
      errors,
    } = await operations.listRepairs(system, { id });
    if (errors.length === 0 && !repair?.items.pending) break;
    if (repair && repair.items.pending < pending) [pending, movedAt] = [repair.items.pending, performance.now()];
    if (repair) progress.show(countsText(repair.items));
    await sleep(POLL_INTERVAL);
  }
  progress.clear();
  if (interrupted.aborted) await operations.withdrawRepair(system, id, { who, why: 'The command was interrupted.' });

  const result = await operations.readRepair(system, id, config.hidden);
  const items = result?.items ?? [];
  const open = items.filter(({ state }) => state !== 'done');
  const told = (items.length > MAX_SHOWN ? open : items).filter(({ state, detail }) => state !== 'done' || detail);
  const waiting = items.filter(({ state }) => state === 'pending');
  const lines = [
    table(
      told
        .slice(0, MAX_SHOWN)
        .map(({ sagaId, subject, state, detail }) => [sagaId, subject ?? '', state, oneLine(detail ?? '', 300)]),
    ),
    items.length === 0 ? 'Nothing was changed.' : open.length === 0 ? 'Done.' : `${countsText(countsOf(items))}.`,
    waiting.length > 0 &&
      `${counted(waiting.length, 'item')} will go on without this command, once whoever runs ${waiting.length === 1 ? 'it' : 'them'} can.`,
    open.length > 0 && `See "quadrille repairs show ${id}".`,
  ];
  return { isDone: items.length > 0 && open.length === 0, result, text: lines.filter(Boolean).join('\n') };
}

function countsOf(items: RepairDetail['items']): Partial<Repair['items']> {
  return Object.fromEntries(
    [...Map.groupBy(items, ({ state }) => state)].map(([state, { length }]) => [state, length]),
  );
}

/** `1,200 done, 3 failed`. */
export function countsText(counts: Partial<Repair['items']>): string {
  const some = Object.entries(counts).filter(([, count]) => count > 0);
  return some.map(([state, count]) => `${count.toLocaleString('en')} ${state}`).join(', ');
}

class Progress {
  private loggedAt = performance.now();

  show(text: string): void {
    if (process.stderr.isTTY) return void process.stderr.write(`\r\x1b[K${text}`);
    if (performance.now() - this.loggedAt < LOG_INTERVAL) return;
    this.loggedAt = performance.now();
    console.error(text);
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
