import type { Operator, Repair, RepairDetail, RepairState } from '../../model/repairs/records.js';
import type { ActRequest } from '../../model/repairs/requests.js';
import { restoredMessage } from '../../model/saga-state.js';
import { positive } from '../../model/settings.js';
import type { StoredItem } from '../../ports/repair-store.js';
import { decode, Scrubber } from '../admin/payloads.js';
import { inDatabases, inReachableDatabases, type System } from '../admin/system.js';
import { type HiddenFields, mask } from '../history/hidden.js';
import { shownItem } from '../history/saga-rows.js';
import { unique } from '../manifest/graph.js';
import { newRepair, repairId } from '../admin/operator.js';

const MAX_EXAMPLES = 10;

export interface RepairFilter {
  readonly id?: string;
  /** Only the repairs that touched this saga. */
  readonly sagaId?: string;
}

/** The latest `limit`, newest first. A database that cannot be read is reported in `errors`, and the rest is still given. */
export async function listRepairs(
  system: System,
  { id, sagaId }: RepairFilter = {},
  limit = 50,
): Promise<{ items: Repair[]; errors: string[] }> {
  positive('limit', limit);
  const query = { id: id === undefined ? id : repairId(id), sagaId };
  const { found, errors } = await inReachableDatabases(system, async ({ service, repairs }) =>
    (await repairs.list(query, limit)).map((repair): Repair => ({ ...repair, services: [service] })),
  );
  const items = [...Map.groupBy(found.flat(), (part) => part.id).values()].map((parts) => parts.reduce(merged));
  return { items: items.sort((a, b) => +b.time - +a.time).slice(0, limit), errors };
}

function merged(a: Repair, b: Repair): Repair {
  const states = Object.keys(a.items) as RepairState[];
  return {
    ...(a.time <= b.time ? a : b),
    services: [...a.services, ...b.services],
    subjects: unique([...a.subjects, ...b.subjects]).slice(0, MAX_EXAMPLES),
    sagaIds: unique([...a.sagaIds, ...b.sagaIds]).slice(0, MAX_EXAMPLES),
    items: Object.fromEntries(states.map((state) => [state, a.items[state] + b.items[state]])) as Repair['items'],
  };
}

/** One repair with all that it touched. Undefined if there is none of that id. */
export async function readRepair(system: System, id: string, hidden?: HiddenFields): Promise<RepairDetail | undefined> {
  const {
    items: [repair],
    errors,
  } = await listRepairs(system, { id });
  if (errors[0]) throw new Error(errors[0]);
  if (!repair) return undefined;
  const items = await inDatabases(
    system,
    async ({ service, store, repairs }) => {
      const scrubber = new Scrubber(system, store, hidden);
      const shown = (await repairs.itemsOfRepair(repair.id)).map(async (item) => ({
        ...(await shownItem(service, item, scrubber)),
        ...(await payloadsOf(system, item, hidden)),
      }));
      return Promise.all(shown);
    },
    repair.services,
  );
  return { ...repair, items: items.flat() };
}

async function payloadsOf(
  system: System,
  { action, subject, messages }: StoredItem,
  hidden?: HiddenFields,
): Promise<{ original?: string; input?: string }> {
  if (messages.length === 0 || (action !== 'correct' && action !== 'act')) return {};
  const texts = await Promise.all(
    messages.map(restoredMessage).map(async (one) => (await decode(system, one)) ?? one.value?.toString() ?? ''),
  );
  if (action === 'correct') {
    const [original, input] = texts.map((text) => mask(text, subject, hidden).text);
    return { original, input };
  }
  const { input } = JSON.parse(texts[0]!) as ActRequest;
  return input === undefined ? {} : { input: mask(JSON.stringify(input), null, hidden).text };
}

/** Calls off the parts of a rerun or an action that have not begun, and resolves to how many those were. */
export async function withdrawRepair(system: System, id: string, by: Operator = {}): Promise<number> {
  const repair = newRepair('act', { ...by, id });
  const detail = `Withdrawn by ${repair.who} at ${new Date().toISOString()}${repair.why === null ? '.' : `: ${repair.why}`}`;
  const { items, errors } = await listRepairs(system, { id });
  if (items.length === 0 && errors[0]) throw new Error(errors[0]);
  const counts = await inDatabases(
    system,
    ({ repairs }) => repairs.withdraw(repair.id, detail),
    items[0]?.services ?? [],
  );
  return counts.reduce((sum, count) => sum + count, 0);
}
