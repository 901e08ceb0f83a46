import { randomUUID } from 'node:crypto';
import { hostname, userInfo } from 'node:os';
import type { Operator, RepairAction } from '../../model/repairs/records.js';
import type { NewRepair } from '../../ports/repair-store.js';
import { isStorable } from '../../util/text.js';
import { RepairError } from './repair-error.js';

const MAX_BYTES = { who: 300, why: 2000 };

export function newRepair(action: RepairAction, by: Operator & { readonly id?: string } = {}): NewRepair {
  const { id = randomUUID(), who = userOfProcess(), why } = by;
  return {
    id: repairId(id),
    action,
    who: words('who', who),
    why: why === undefined ? null : words('why', why),
  };
}

export function repairId(given: string): string {
  const id = given.trim().toLowerCase();
  if (/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(id)) return id;
  throw new RepairError(`${JSON.stringify(given)} is not the id of a repair, which is a UUID.`);
}

function words(name: keyof typeof MAX_BYTES, text: unknown): string {
  const trimmed = typeof text === 'string' && text.trim();
  if (isStorable(trimmed, MAX_BYTES[name])) return trimmed;
  throw new RepairError(`"${name}" must be text of 1 to ${MAX_BYTES[name]} bytes.`);
}

function userOfProcess(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    return `uid ${process.getuid?.()}@${hostname()}`; // A container's user may have no name.
  }
}
