import type { Liveness } from '../../model/admin-records.js';
import { type Heartbeat, type Role, SILENT_AFTER, type SubscriptionFailure } from '../../model/heartbeats.js';
import type { StoredStatus } from '../../ports/admin-store.js';
import { counted, duration } from '../../util/wording.js';
import { type HiddenFields, mask } from '../history/hidden.js';
import type { Observation } from './findings.js';

/** An event that has waited this long shows that no relay is publishing, or that one is far behind. */
const OVERDUE = { unheard: SILENT_AFTER, running: 30_000 };

interface Assessment {
  readonly liveness: Liveness;
  readonly observations: readonly Observation[];
}

/** @param mayHaveOlder Kafka has a member in one of its consumer groups that may write no heartbeat. */
export function assessReplicas(status: StoredStatus, mayHaveOlder: boolean, hidden?: HiddenFields): Assessment {
  const { service } = status;
  const { last, running } = heardFrom(status, 'replica');
  if (running.length === 0) {
    const isDown = last && !mayHaveOlder;
    const detail = isDown
      ? `The last replica of ${service} ${endOf(last)}.`
      : last
        ? `No replica of ${service} writes a heartbeat, yet Kafka has members in its consumer groups.`
        : `No heartbeat of ${service} can be read. Quadrille's first release writes none.`;
    return {
      liveness: livenessOf(isDown ? 'down' : 'unknown', last, running),
      observations: [{ service, kind: isDown ? 'service down' : 'service unknown', details: [detail] }],
    };
  }
  const problems = running.flatMap(({ report }) => report.problems);
  const warnings = running.flatMap(({ report }) => report.warnings ?? []);
  const failures = running.flatMap(({ report }) => report.subscriptions ?? []);
  const observations: Observation[] = [
    { service, kind: 'service failing', details: problems },
    { service, kind: 'service warning', details: warnings },
    ...[...Map.groupBy(failures, ({ name }) => name)].map(([name, all]): Observation => {
      const longest = all.reduce((a, b) => (b.duration > a.duration ? b : a));
      return { service, kind: 'subscription failing', name: `${service}.${name}`, details: [textOf(longest, hidden)] };
    }),
  ];
  return {
    liveness: livenessOf(problems.length + failures.length > 0 ? 'failing' : 'running', last, running),
    observations: observations.filter(({ details }) => details.length > 0),
  };
}

export function assessRelay(status: StoredStatus): Assessment {
  const { service, relay, outbox, pausedUntil, slotActive } = status;
  const { last, running } = heardFrom(status, 'relay');
  const found = (state: Liveness['state'], kind?: Observation['kind'], ...details: string[]): Assessment => ({
    liveness: livenessOf(state, last, running),
    observations: kind ? [{ service, kind, details }] : [],
  });
  if (relay === 'debezium') {
    return slotActive === false
      ? found('down', 'relay down', `Debezium reads from no replication slot of the database of ${service}.`)
      : found('unknown', 'relay unknown', 'Debezium writes no heartbeat. Ask Kafka Connect.');
  }

  const age = pausedUntil || outbox?.refused ? 0 : (outbox?.age ?? 0);
  const waiting = `${service} has ${counted(outbox?.events ?? 0, 'event')} in its outbox, the oldest for ${duration(age)}.`;
  if (running.length === 0) {
    const overdue = age > OVERDUE.unheard ? [waiting] : [];
    if (last) return found('down', 'relay down', `The last relay ${endOf(last)}.`, ...overdue);
    if (overdue.length > 0) return found('failing', 'relay failing', ...overdue);
    const why = "No relay's heartbeat can be read: none has started, or it is of Quadrille's first release.";
    return found('unknown', 'relay unknown', why);
  }
  const problems = running.flatMap(({ report }) => report.problems);
  if (age > OVERDUE.running) problems.push(waiting);
  return problems.length > 0 ? found('failing', 'relay failing', ...problems) : found('running');
}

function heardFrom({ heartbeats }: StoredStatus, role: Role): { last?: Heartbeat; running: Heartbeat[] } {
  const own = heartbeats.filter((heartbeat) => heartbeat.role === role);
  return { last: own[0], running: own.filter(({ stopped, age }) => !stopped && age < SILENT_AFTER) };
}

function livenessOf(state: Liveness['state'], last: Heartbeat | undefined, running: readonly Heartbeat[]): Liveness {
  return { state, processes: running.length, age: last?.age ?? null };
}

function endOf({ stopped, age }: Heartbeat): string {
  const ago = age < 2000 ? 'just now' : `${duration(age)} ago`;
  return stopped ? `shut down ${ago}` : `was heard from ${ago}: it has died, frozen or lost its database`;
}

function textOf({ error, quotes, attempts, duration: ms }: SubscriptionFailure, hidden?: HiddenFields): string {
  // The longest first, since one value may be part of another.
  const text = quotes
    .toSorted((a, b) => b.value.length - a.value.length)
    .reduce((rest, { type, path, value }) => {
      const fields = JSON.stringify(Object.fromEntries(path.map((name) => [name, value])));
      return mask(fields, type, hidden).scrub(rest);
    }, error);
  return `${counted(attempts, 'attempt')} in ${duration(ms)}: ${text}`;
}
