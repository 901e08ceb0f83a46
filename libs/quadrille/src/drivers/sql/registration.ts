import type { Registration } from '../../model/registration.js';
import { NeverStarted } from '../../ports/admin-store.js';

/** Throws if only other services have registered. */
export function ownRegistration(
  rows: readonly (Registration & { readonly name: string })[],
  service: string,
): Registration | undefined {
  const own = rows.find(({ name }) => name === service);
  if (!own && rows[0]) throw new Error(`it belongs to ${rows[0].name}`);
  return own && { relay: own.relay, groups: own.groups, prefix: own.prefix };
}

export function neverStarted(service: string): never {
  throw new NeverStarted(`${service} has never started on it`);
}
