import type { Banks } from './system.js';
import { type Answer, OPENING_BALANCE, type Side, SIDES, TOTAL } from './transfer.js';

/** Asked of the servers themselves, and not of the library. Also the commits that a participant may not have heard of. */
export async function unfinished(banks: Banks): Promise<string[]> {
  const counts = {
    'branches are prepared in Postgres': await banks.rows('east', 'SELECT FROM pg_prepared_xacts'),
    'branches are prepared in MySQL': await banks.rows('west', 'XA RECOVER'),
    'commits are unconfirmed': [
      ...(await banks.rows('east', 'SELECT 1 FROM quadrille.decisions WHERE unconfirmed IS NOT NULL')),
      ...(await banks.rows('west', 'SELECT 1 FROM quadrille_decisions WHERE unconfirmed IS NOT NULL')),
    ],
  };
  return Object.entries(counts).flatMap(([what, { length }]) => (length > 0 ? `${length} ${what}.` : []));
}

/** Compares the banks with each other, and with what their customers were told. */
export async function audit(banks: Banks, answers: ReadonlyMap<number, Answer>): Promise<string[]> {
  const violations: string[] = [];
  const timesIn = async (side: Side, table: string): Promise<Map<number, unknown[]>> =>
    Map.groupBy(await banks.rows<{ id: number }>(side, `SELECT id FROM ${table}`), ({ id }) => id);

  let total = 0;
  for (const side of SIDES) {
    const accounts = await banks.rows<{ id: number; balance: number; moved: string | null }>(
      side,
      'SELECT id, balance, (SELECT sum(amount) FROM entries WHERE account = accounts.id) AS moved FROM accounts',
    );
    for (const { id, balance, moved } of accounts) {
      total += balance;
      if (balance !== OPENING_BALANCE + Number(moved)) violations.push(`Account ${id} of ${side} is not its entries.`);
    }
  }
  if (total !== TOTAL) violations.push(`The total is ${total}, and should be ${TOTAL}.`);

  const records = await Promise.all(SIDES.flatMap((side) => [timesIn(side, 'entries'), timesIn(side, 'heard')]));
  for (const [id, answer] of answers) {
    const times = records.map((record) => record.get(id)?.length ?? 0);
    const allowed = { committed: [1], aborted: [0], unknown: [0, 1] }[answer];
    if (allowed.some((count) => times.every((one) => one === count))) continue;
    violations.push(
      `Transfer ${id} was called ${answer}. Its entries and events in east and west: ${times.join(', ')}.`,
    );
  }
  return violations;
}
