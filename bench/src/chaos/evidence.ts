import { auditMarketplace, type AuditReport } from '#audit';
import type { StackInfo } from '#stack';
import type { Databases } from '../traffic/databases.js';
import { SAGA_SERVICES } from './plan.js';
import { readEmitted, readHandled, readPublished, readWork, type Sighting, type Timed, type Work } from './witness.js';

export interface OrderRecord {
  readonly id: string;
  readonly customerId: string;
  readonly address: string;
  readonly status: string;
  readonly reason: string | null;
  readonly merchants: string[];
  readonly changes: { type: string; at: string; merchantId?: string; status?: string }[];
}

export interface FulfilmentRecord {
  readonly orderId: string;
  readonly merchantId: string;
  /** Its statuses so far, oldest first. */
  readonly history: string[];
}

/** What the stack has on record when a run is over. */
export interface Evidence {
  readonly orders: readonly OrderRecord[];
  readonly fulfilments: readonly FulfilmentRecord[];
  readonly deadLetters: readonly { service: string; type: string | null; error: string | null }[];
  readonly emitted: readonly (Sighting & Timed)[];
  readonly handled: readonly Timed[];
  readonly published: readonly Sighting[];
  readonly work: readonly Work[];
  readonly audit: AuditReport;
  readonly unready: readonly string[];
}

export async function gatherEvidence(stack: StackInfo, databases: Databases): Promise<Evidence> {
  const audit = await auditMarketplace({ databases: stack.databases, kafka: { brokers: stack.brokers } });
  const deadLetters = [...SAGA_SERVICES, 'notification', 'catalog'].map((service) =>
    databases.query<Evidence['deadLetters'][number]>(
      service,
      `SELECT $1::text AS service, type, error FROM quadrille.jobs WHERE state = 'dead'`,
      [service],
    ),
  );
  return {
    audit,
    deadLetters: (await Promise.all(deadLetters)).flat(),
    orders: await databases.query(
      'order',
      `SELECT id, customer_id AS "customerId", shipping_address AS address, status, cancellation_reason AS reason,
         changes, jsonb_path_query_array(lines, '$[*].merchantId') AS merchants FROM orders`,
    ),
    fulfilments: await databases.query(
      'merchant',
      `SELECT order_id AS "orderId", merchant_id AS "merchantId",
         jsonb_path_query_array(history, '$[*].status') AS history FROM fulfilments`,
    ),
    emitted: await readEmitted(databases),
    handled: await readHandled(databases),
    published: await readPublished(stack),
    work: await readWork(databases),
    unready: await unready(stack),
  };
}

/** What each process that is not ready says about it. */
export async function unready({ apps }: StackInfo): Promise<string[]> {
  const ask = async (app: string, url: string): Promise<string[]> => {
    try {
      const response = await fetch(`${url}/health/ready`, { signal: AbortSignal.timeout(15_000) });
      const text = await response.text();
      return response.ok ? [] : [`${app} is not ready: ${text}`];
    } catch {
      return [`${app} does not answer at ${url}.`];
    }
  };
  return (await Promise.all(Object.entries(apps).flatMap(([app, urls]) => urls.map((url) => ask(app, url))))).flat();
}
