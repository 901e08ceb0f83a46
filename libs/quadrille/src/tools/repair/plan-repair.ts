import { hash } from 'node:crypto';
import { listed } from '../../util/wording.js';
import { RepairError } from '../admin/repair-error.js';
import { inDatabases, type System } from '../admin/system.js';
import { planAct } from './act.js';
import { planCorrection } from './correct.js';
import { planErasure } from './erase.js';
import { planFiring } from './fire.js';
import { newRepair } from '../admin/operator.js';
import type { Draft, Planning, RepairOptions, RepairPlan, RepairRequest } from './plan.js';
import { listRepairs } from './record.js';
import { planRefusalDiscard, planRelease } from './release.js';
import { planRerun } from './rerun.js';
import { planSettling } from './settle.js';

/** The first release had these, so they work on its schema too. */
const NEED_NO_RECORD = ['retry', 'discard', 'discard-refused'];
const MAX_REASONS = 3;

/** Checks a repair, and tells what it would touch. It rejects with a `RepairError` if that is nothing. */
export async function planRepair(
  system: System,
  request: RepairRequest,
  options: RepairOptions = {},
): Promise<RepairPlan> {
  const { action } = request;
  const draft = await draftOf({ ...options, system }, request);
  const { summary, touches, skipped = [], warnings = [], beyondReach = [] } = draft;
  if (touches.length === 0) throw new RepairError(nothingToDo(skipped));

  const services = touches.map(({ service }) => service);
  const older = (
    await inDatabases(system, async ({ service, repairs }) => ((await repairs.hasRecord()) ? [] : [service]), services)
  ).flat();
  const noRecord = `The schema of ${listed(older)} is too old to record repairs`;
  if (older.length > 0 && !NEED_NO_RECORD.includes(action)) {
    throw new RepairError(`${noRecord}. Deploy it on this version of Quadrille first.`);
  }
  return {
    ...{ action, summary, touches, skipped, beyondReach },
    warnings: older.length > 0 ? [...warnings, `${noRecord}, so this will leave no trace there.`] : warnings,
    fingerprint: hash('sha256', JSON.stringify([action, draft.identity])).slice(0, 32),
    async apply(by): ReturnType<RepairPlan['apply']> {
      const repair = newRepair(action, by);
      if (by?.id !== undefined && (await listRepairs(system, { id: repair.id })).items.length > 0) {
        return { id: repair.id, touched: 0, outcome: 'This repair has been made already.' };
      }
      return { id: repair.id, ...(await draft.apply(repair)) };
    },
  };
}

function draftOf(planning: Planning, request: RepairRequest): Promise<Draft> {
  switch (request.action) {
    case 'retry':
    case 'discard':
      return planRelease(planning, request);
    case 'discard-refused':
      return planRefusalDiscard(planning, request);
    case 'correct':
      return planCorrection(planning, request);
    case 'rerun':
      return planRerun(planning, request);
    case 'act':
      return planAct(planning, request);
    case 'fire':
      return planFiring(planning, request);
    case 'settle':
      return planSettling(planning, request);
    case 'erase':
      return planErasure(planning, request);
    default:
      throw new RepairError(`There is no repair ${JSON.stringify((request as RepairRequest).action)}.`);
  }
}

function nothingToDo(skipped: RepairPlan['skipped']): string {
  const reasons = skipped.slice(0, MAX_REASONS).map(({ id, reason }) => `${id}: ${reason}`);
  const more = skipped.length > MAX_REASONS ? [`${skipped.length - MAX_REASONS} more are skipped too.`] : [];
  return ['There is nothing to do.', ...reasons, ...more].join(' ');
}
