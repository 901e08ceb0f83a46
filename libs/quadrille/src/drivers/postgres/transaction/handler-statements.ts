import { hash } from 'node:crypto';
import type { ClientBase, QueryConfig } from 'pg';
import { stateOf } from '../faults.js';
import { preparedOn } from '../prepared.js';

/** For each connection. A prepared statement takes tens of kilobytes of the server's memory. */
const LIMITS = { statements: 200, length: 10_000 };

/**
 * What a statement can meet that was prepared before a table changed, or before someone deallocated it. It keeps the
 * types that its parameters and its result had then.
 */
const MAY_BE_STALE = /^(0A000|26000|42804|42846|42883|22003|22P02)$/;

const names = new WeakMap<ClientBase, Map<string, string>>();

/** Gives a handler's statement a name, by which `pg` prepares it the first time and only runs it after that. */
export function named(
  client: ClientBase,
  query: string | QueryConfig,
  values?: unknown[],
): { query: QueryConfig; isReused: boolean } | undefined {
  const config = typeof query === 'string' ? { text: query } : query;
  const { text } = config;
  // With no values it may be several statements, or SQL with its data written in.
  const isCandidate = (values ?? config.values)?.length && !config.name && text.length <= LIMITS.length;
  if (!isCandidate || !preparedOn(client).areSafe) return undefined;

  let known = names.get(client);
  if (!known) names.set(client, (known = new Map<string, string>()));
  const isReused = known.has(text);
  if (!isReused && known.size >= LIMITS.statements) return undefined;
  if (!isReused) known.set(text, `handler_${hash('sha256', text).slice(0, 20)}`);
  return { query: { ...config, text, name: known.get(text) }, isReused };
}

export function mayBeStale(error: unknown): boolean {
  return MAY_BE_STALE.test(stateOf(error));
}
