import { CARELESS_REQUIREMENTS, type CarelessEvidence } from './careless/requirements.js';
import type { Receipt } from './crowd.js';
import type { Evidence } from './evidence.js';
import { REPLICATED } from './plan.js';
import type { Promotion } from './promotion.js';
import { ENOUGH_SIDE_BY_SIDE, sideBySide } from './rolling-update.js';
import { CURRENT, idleOn, type Sighting } from './witness.js';

/** The stack's records, and what the run itself saw. */
export interface Case extends Evidence {
  readonly receipts: readonly Receipt[];
  readonly surprises: readonly string[];
  /** Processes that died unasked, or did not start again. */
  readonly deaths: readonly string[];
  /** What the run gave up waiting for. */
  readonly overdue: readonly string[];
  /** The commit that the stack began on, unless the rolling update was left out. */
  readonly updatedFrom?: string;
  readonly promotion: Promotion;
  readonly careless: CarelessEvidence;
}

/** One refusal shows that a connection is useless, and a statement or two may be on their way by then. */
const MAX_REFUSALS = 3;

const UPDATE = 'the old build and the new worked side by side';

/** Each yields a sentence for every breach. */
export const REQUIREMENTS = {
  'every order that got a 201 exists once': function* ({ receipts, orders }) {
    const byAddress = Map.groupBy(orders, ({ address }) => address);
    for (const { orderId, customerId, address } of receipts) {
      const found = byAddress.get(address) ?? [];
      const ids = found.map(({ id }) => id);
      const owner = found.find(({ id }) => id === orderId)?.customerId;
      if (owner === undefined) yield `Order ${orderId} is lost.`;
      else if (owner !== customerId) yield `Order ${orderId} was placed by ${customerId}, and belongs to ${owner}.`;
      if (ids.length > 1) yield `Order ${orderId} exists ${ids.length} times: ${ids.join(', ')}.`;
    }
  },

  'every order has settled': function* ({ orders, fulfilments, overdue }) {
    yield* overdue;
    const latest = new Map(fulfilments.map((one) => [`${one.orderId} ${one.merchantId}`, one.history.at(-1)]));
    for (const { id, status, merchants, changes } of orders) {
      if (status === 'Pending' || status === 'PaymentReceived') yield `Order ${id} is still ${status}.`;
      if (!changes.some(({ type }) => type === 'paid')) continue;
      for (const merchant of new Set(merchants)) {
        const share = latest.get(`${id} ${merchant}`) ?? 'missing';
        if (share === 'missing' || share === 'PaymentReceived') yield `Order ${id} has a fulfilment that is ${share}.`;
      }
    }
  },

  'the audit is clean': function* ({ audit }) {
    yield* [...audit.unsettled, ...audit.findings.map(({ message }) => message), ...audit.warnings];
  },

  'there is no dead letter': function* ({ deadLetters }) {
    for (const { service, type, error } of deadLetters) yield `${service} gave up on ${type}: ${error}`;
  },

  'Kafka holds exactly the events that committed': function* ({ emitted, published }) {
    const [committed, stored] = [new Set(emitted.map(({ id }) => id)), new Set(published.map(({ id }) => id))];
    for (const id of committed.difference(stored)) yield `Event ${id} committed and was never published.`;
    for (const id of stored.difference(committed)) yield `Event ${id} was published and never committed.`;
  },

  "each key's events were published in order": function* ({ emitted, published }) {
    const stored = firstSightings(published);
    for (const [stream, ids] of firstSightings(emitted)) {
      const seen = stored.get(stream) ?? new Set();
      const inOrder = (a: Set<string>, b: Set<string>): string => [...a].filter((id) => b.has(id)).join();
      if (inOrder(ids, seen) !== inOrder(seen, ids)) yield `The events of ${stream} are out of order.`;
    }
  },

  // The order service ignores a move that comes after a later one, so one handled out of order leaves a gap.
  "each fulfilment's moves took effect once and in order": function* ({ orders, fulfilments }) {
    const changesOf = new Map(orders.map(({ id, changes }) => [id, changes]));
    for (const { orderId, merchantId, history } of fulfilments) {
      const made = history.slice(1).join(', ');
      const followed = (changesOf.get(orderId) ?? [])
        .filter((change) => change.type === 'fulfilment-moved' && change.merchantId === merchantId)
        .map(({ status }) => status)
        .join(', ');
      if (made !== followed) yield `Order ${orderId} followed [${followed}], and its merchant made [${made}].`;
    }
  },

  'every answer was a proper one': function* ({ surprises }) {
    yield* surprises;
  },

  'every process is ready, and none died by itself': function* ({ unready, deaths }) {
    yield* [...unready, ...deaths];
  },

  [UPDATE]: function* ({ work, promotion }) {
    for (const app of REPLICATED) {
      const { old, current } = sideBySide(work, app);
      if (Math.min(old, current) < ENOUGH_SIDE_BY_SIDE) {
        yield `While both ran, the old ${app} got through ${old} events and the new one ${current}.`;
      }
      if (work.some((one) => one.app === app && one.build !== CURRENT && one.port === promotion.to)) {
        yield `The old ${app} was still at work after the update.`;
      }
    }
  },

  'work moved to the promoted standby, and off the read-only server': function* ({ work, promotion }) {
    for (const app of idleOn(work, promotion.from)) yield `${app} did no work before the promotion.`;
    for (const app of idleOn(work, promotion.to)) yield `${app} did no work after the promotion.`;
    if (promotion.stranded === 0) yield 'No connection was left on the read-only server.';
    if (promotion.refusals.length === 0) yield 'The read-only server was never asked to write.';
    for (const times of promotion.refusals) {
      if (times > MAX_REFUSALS) yield `A connection was kept until it had been refused ${times} times as read-only.`;
    }
  },

  ...CARELESS_REQUIREMENTS,
} satisfies Record<string, (evidence: Case) => Iterable<string>>;

export type Requirement = keyof typeof REQUIREMENTS;
/** A requirement on something that the run left out is absent, so that it cannot be taken for one that held. */
export type Verdict = Partial<Record<Requirement, string[]>>;

export function judge(evidence: Case): Verdict {
  const entries = Object.entries(REQUIREMENTS)
    .filter(([name]) => name !== UPDATE || evidence.updatedFrom !== undefined)
    .map(([name, breaches]) => [name, [...breaches(evidence)]]);
  return Object.fromEntries(entries) as Verdict;
}

/** Consumers drop a repeat, so only the first copy of an event has a place in its key's order. */
function firstSightings(sightings: readonly Sighting[]): Map<string, Set<string>> {
  const streams = Map.groupBy(sightings, ({ stream }) => stream);
  return new Map([...streams].map(([stream, own]) => [stream, new Set(own.map(({ id }) => id))]));
}
