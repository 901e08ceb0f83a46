import { CREDIT_LIMIT, type Order } from './orders.js';
import type { MixedSystem } from './system.js';

export interface Audit {
  readonly approved: number;
  readonly rejected: number;
  /** Rejected after their credit had been reserved, and so compensated on MySQL. */
  readonly released: number;
  readonly customers: number;
  readonly violations: string[];
}

/** Compares both databases with what was ordered. Call it once the system has settled. */
export async function audit({ postgres, mysql }: MixedSystem, orders: readonly Order[]): Promise<Audit> {
  const { rows } = await postgres.query<{ id: string; status: string }>('SELECT id, status FROM orders');
  const statuses = new Map(rows.map(({ id, status }) => [id, status]));
  const customers = (await mysql.query('SELECT id, used FROM customers'))[0] as { id: string; used: number }[];
  const [undone] = await mysql.query(`SELECT 1 FROM quadrille_marks WHERE done <> '[]' AND undone <> '[]'`);
  const withStatus = (status: string): Order[] => orders.filter(({ id }) => statuses.get(id) === status);
  const approved = Map.groupBy(withStatus('approved'), ({ customerId }) => customerId);

  const violations = orders
    .filter(({ id }) => !['approved', 'rejected'].includes(statuses.get(id) ?? ''))
    .map(({ id }) => `The order "${id}" is ${statuses.get(id) ?? 'missing'}.`);
  for (const id of new Set(orders.map(({ customerId }) => customerId))) {
    const due = (approved.get(id) ?? []).reduce((sum, { total }) => sum + total, 0);
    const used = customers.find((customer) => customer.id === id)?.used;
    if (used !== due) violations.push(`${id} uses ${used} of credit, and has approved orders of ${due}.`);
    if (due > CREDIT_LIMIT) violations.push(`${id} has approved orders of ${due}, which is over the limit.`);
  }
  return {
    approved: withStatus('approved').length,
    rejected: withStatus('rejected').length,
    released: (undone as unknown[]).length,
    customers: customers.length,
    violations,
  };
}
