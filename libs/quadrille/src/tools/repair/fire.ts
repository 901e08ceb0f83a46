import { counted, listed } from '../../util/wording.js';
import { ofService, storedIdOf } from '../admin/ids.js';
import { inDatabases } from '../admin/system.js';
import { isTimer } from '../history/pending-work.js';
import { unique } from '../manifest/graph.js';
import type { Draft, Planning, Requested } from './plan.js';
import { sagaIdsOf, sift } from './subjects.js';

export async function planFiring({ system }: Planning, request: Requested<'fire'>): Promise<Draft> {
  const sagaIds = sagaIdsOf(request);
  const wanted = request.event?.trim();
  const now = new Date();
  const jobs = await inDatabases(system, async ({ service, repairs }) =>
    (await repairs.jobsOf(sagaIds)).map((job) => ofService(service, job)),
  );
  const timers = Map.groupBy(
    jobs.flat().filter((job) => job.scheduled && isTimer(job, now)),
    ({ sagaId }) => sagaId,
  );
  const { chosen, skipped } = sift(
    sagaIds.map((id) => ({ id })),
    ({ id: sagaId }) => {
      const own = timers.get(sagaId) ?? [];
      const choice = listed(
        own.map(({ id, type }) => `${type} (${id})`),
        'or',
      );
      if (own.length === 0) return 'It has no event that is scheduled for later.';
      if (wanted === undefined) return own.length === 1 ? own : `Say which to fire: ${choice}.`;
      const matching = own.filter(({ id, type }) => id === wanted || type === wanted);
      return matching.length > 0 ? matching : `It has no ${wanted} scheduled for later, only ${choice}.`;
    },
  );
  const fired = chosen.flat();
  return {
    summary: `Fire ${counted(fired.length, 'scheduled event')} now.`,
    touches: fired.map(({ id, service, sagaId, type, dueAt }) => ({
      ...{ service, sagaId },
      what: `${type} (${id}), which is due at ${dueAt!.toISOString()}`,
    })),
    skipped,
    identity: fired.map(({ id }) => id),
    async apply(repair): ReturnType<Draft['apply']> {
      const idsIn = (service: string): string[] =>
        fired.flatMap((job) => (job.service === service ? storedIdOf(job.id) : []));
      const counts = await inDatabases(
        system,
        ({ service, repairs }) => repairs.fire(idsIn(service), repair),
        unique(fired.map(({ service }) => service)),
      );
      const touched = counts.reduce((sum, count) => sum + count, 0);
      return { touched, outcome: `Fired ${counted(touched, 'scheduled event')}.` };
    },
  };
}
