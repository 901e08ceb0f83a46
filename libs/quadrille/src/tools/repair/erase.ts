import type { ArchiveItem, Holdings, JobSummary } from '../../ports/repair-store.js';
import { counted, listed } from '../../util/wording.js';
import { withBroker } from '../admin/broker.js';
import { joinId } from '../admin/ids.js';
import { inDatabase, inDatabases, kafkaOf } from '../admin/system.js';
import type { Timeline } from '../history/timeline.js';
import { unique } from '../manifest/graph.js';
import type { Draft, Planning, Requested, Touch } from './plan.js';
import { choreographyOf, homeOf, isUnknown, sagaIdsOf, sift, timelinesOf, UNKNOWN_SAGA } from './subjects.js';

/** What one service's database has of one saga. */
interface Share extends Omit<Holdings, 'sagaId'> {
  readonly service: string;
  readonly jobs: readonly JobSummary[];
  /** It is this one that tells the console. */
  readonly isHome: boolean;
}

interface Target {
  readonly saga: Timeline;
  readonly shares: readonly Share[];
}

/** A key that nothing here knows may still be in a console's archive, which keeps events for longer than Kafka. */
export async function planErasure(planning: Planning, request: Requested<'erase'>): Promise<Draft> {
  const { system } = planning;
  const sagaIds = sagaIdsOf(request);
  const sagas = await timelinesOf(planning, sagaIds);
  const stored = await inDatabases(system, async ({ service, repairs }) => ({
    service,
    jobs: Map.groupBy(await repairs.jobsOf(sagaIds), ({ sagaId }) => sagaId),
    holdings: new Map(
      (await repairs.hasRecord()) ? (await repairs.holdingsOf(sagaIds)).map((one) => [one.sagaId, one]) : [],
    ),
  }));
  const archive = await archiveItemOf(planning);
  const mayBeArchived = archive.state === 'pending' && !planning.events;
  const { chosen, skipped } = sift(sagas, (saga): Target | string => {
    const home = homeOf(planning, saga);
    const shares = stored.map(({ service, jobs, holdings }): Share => ({
      ...{ kept: 0, recorded: 0, inOutbox: 0, ...holdings.get(saga.id) },
      ...{ service, jobs: jobs.get(saga.id) ?? [], isHome: service === home },
    }));
    if (isUnknown(saga) && !mayBeArchived && shares.every(({ kept }) => kept === 0)) return UNKNOWN_SAGA;
    return obstacleTo(saga, shares, request.abandon) ?? { saga, shares };
  });
  const unknown = chosen.filter(({ saga }) => isUnknown(saga)).map(({ saga }) => saga.id);
  const dropsWork = chosen.some(({ shares }) => shares.some(({ jobs }) => jobs.length > 0));
  return {
    summary: `Erase the payloads of ${counted(chosen.length, 'saga')}. This cannot be undone.`,
    touches: chosen.flatMap(({ saga, shares }) => shares.flatMap((share) => touchesOf(saga.id, share))),
    skipped,
    warnings: [
      dropsWork &&
        'A job is deleted with its payload, and never runs. Its saga then counts as stuck until someone marks it settled.',
      chosen.some(({ saga, shares }) => mayNeedEvents(saga, shares)) &&
        'A saga that goes on will lack the events that were kept for it. A join or an undoing that needs one, such as a refund, then becomes a dead letter, and has to be done by hand.',
      unknown.length > 0 &&
        `Only a console's archive could have ${listed(unknown.slice(0, 10))}: no event or job has that key. Is it mistyped?`,
    ].filter((line) => line !== false),
    beyondReach: beyondReach(planning, chosen),
    identity: chosen.map(({ saga, shares }) => [saga.id, shares.map(({ jobs }) => jobs.map(({ id }) => id))]),
    async apply(repair): ReturnType<Draft['apply']> {
      let touched = 0;
      const changed = new Set<string>();
      for (const { saga, shares } of chosen) {
        for (const share of shares) {
          const touches = touchesOf(saga.id, share).length;
          if (touches === 0) continue;
          const jobs = share.jobs.map(({ id }) => id);
          const erased = await inDatabase(system, share.service, ({ repairs }) =>
            repairs.erase(saga.id, jobs, repair, share.isHome ? archive : undefined),
          );
          if (erased) touched += touches;
          else changed.add(saga.id);
        }
      }
      const again =
        changed.size > 0 ? ` These have had new work since the plan, so erase them again: ${listed(changed)}.` : '';
      return {
        touched,
        outcome: `Erased ${counted(chosen.length - changed.size, 'saga')} from the services' tables.${again}`,
      };
    },
  };
}

function obstacleTo(saga: Timeline, shares: readonly Share[], abandon = false): string | undefined {
  const jobs = shares.flatMap(({ service, jobs }) => jobs.map((job) => ({ ...job, service })));
  const running = jobs.find((job) => job.state === 'running');
  if (running) return `${running.service} is handling its ${running.type} at this moment. Try again.`;
  const [work] = [
    ...jobs
      .filter(({ state }) => state !== 'dead')
      .map(({ service, type }) => `${service} has yet to handle its ${type}`),
    ...onTheirWay(saga),
    ...(mayNeedEvents(saga, shares) ? ['It may yet need the events that are kept for it'] : []),
  ];
  return work === undefined || abandon ? undefined : `${work}. Let it finish, or abandon that work (--abandon).`;
}

function mayNeedEvents({ state }: Timeline, shares: readonly Share[]): boolean {
  return state !== 'completed' && state !== 'compensated' && shares.some(({ kept }) => kept > 0);
}

/** The events that will come to a service afterwards, with their payloads. */
function onTheirWay({ entries, unpublished }: Timeline): string[] {
  return [
    ...unpublished.map(({ service, type }) => `${service} has yet to publish its ${type}`),
    ...entries.flatMap(({ event, reactions }) =>
      reactions
        .filter(({ state }) => state === 'pending')
        .map(({ service }) => `${service} has yet to read its ${event.type}`),
    ),
  ];
}

function touchesOf(sagaId: string, { service, jobs, kept, recorded, isHome }: Share): Touch[] {
  return [
    ...jobs.map(
      ({ id, type, state }) =>
        `deletes ${state === 'dead' ? 'dead letter' : `${state} job`} ${joinId(service, id)}: ${type ?? 'a message'}`,
    ),
    ...(kept > 0 ? [`erases ${counted(kept, 'event')} kept for joins, undoing and outcomes`] : []),
    ...(recorded > 0 ? [`erases the payloads of ${counted(recorded, 'earlier repair')}`] : []),
    ...(isHome ? ['tells the console to erase its payloads and contexts from the archive'] : []),
  ].map((what) => ({ service, sagaId, what }));
}

/** Whoever gives the events has an archive. Otherwise a console shows by its consumer group. */
async function archiveItemOf({ system, events }: Planning): Promise<ArchiveItem> {
  const kafka = kafkaOf(system);
  const groups = events ? undefined : (await withBroker(kafka, (broker) => broker.inventory())).groups;
  const hasConsole = !groups || [...groups].some((name) => name.startsWith(`${kafka.prefix ?? ''}quadrille-console`));
  if (hasConsole) return { state: 'pending' };
  return { state: 'done', detail: 'No console reads this Kafka. One that starts later will erase its copy.' };
}

function beyondReach(planning: Planning, targets: readonly Target[]): string[] {
  const events = targets.flatMap(({ saga }) => saga.entries.map(({ event }) => event));
  const outboxes = targets.flatMap(({ shares }) => shares.filter(({ inOutbox }) => inOutbox > 0));
  const [coming] = targets.flatMap(({ saga }) => onTheirWay(saga));
  const { handlers, manifests } = choreographyOf(planning);
  const types = new Set(events.map(({ type }) => type));
  const readers = handlers.filter(({ on }) => on.some((type) => types.has(type)));
  const subscriptions = readers.filter(({ kind }) => kind === 'subscription');
  const unreached = manifests.map(({ service }) => service).filter((name) => !planning.system.services.includes(name));
  const holders = unique([...events.map(({ source }) => source), ...readers.map(({ service }) => service)]);
  return [
    events.length > 0 &&
      `Kafka: up to ${counted(events.length, 'event')} in ${listed(events.map(({ topic }) => topic))}, until retention deletes them.`,
    outboxes.length > 0 &&
      `The outbox of ${listed(outboxes.map(({ service }) => service))}, until those events have been published and deleted.`,
    coming !== undefined && `Events that are on their way, and will be stored again: ${coming}.`,
    `What the services have written in their own tables${holders.length > 0 ? `: ${listed(holders)}` : ''}.`,
    subscriptions.length > 0 &&
      `What subscriptions have made of the events: ${listed(subscriptions.map(({ service, subscription }) => `${service}.${subscription}`))}.`,
    unreached.length > 0 && `All of ${listed(unreached)}, with no "database" in the configuration.`,
    "Backups, the databases' write-ahead logs, your logs and traces, and whatever a task has sent outside.",
    "The saga's id, and the types and times of its events, which stay so that repeats are still known.",
  ].filter((line) => line !== false);
}
