import { storedMessage } from '../../model/saga-state.js';
import { counted, duration } from '../../util/wording.js';
import { RepairError } from '../admin/repair-error.js';
import { inDatabase } from '../admin/system.js';
import type { HandlerNode } from '../manifest/choreography.js';
import type { Draft, Planning, Requested } from './plan.js';
import { contextsOf, endedAmong, NO_CONTEXT_LEFT, pendingIn, requestJob } from './requests.js';
import { choreographyOf, handlersNamed, isUnknown, sagaIdsOf, sift, timelinesOf, UNKNOWN_SAGA } from './subjects.js';
import { assertFits, assertJson } from './validate.js';

const PER_SECOND = { usual: 100, min: 0.01, max: 10_000 };
/** Each saga's request has a copy. */
const MAX_INPUT_BYTES = 16_384;

export async function planAct(planning: Planning, request: Requested<'act'>): Promise<Draft> {
  const { system } = planning;
  const { input, perSecond = PER_SECOND.usual } = request;
  const open = choreographyOf(planning).handlers.filter(({ operator }) => operator);
  const [action] = handlersNamed(planning, request.handler, open, 'actions that are open to operators');
  const { service, name } = action;
  const warnings = checkInput(action, input);
  if (!(perSecond >= PER_SECOND.min && perSecond <= PER_SECOND.max)) {
    throw new RepairError(`The rate must be from ${PER_SECOND.min} to ${PER_SECOND.max} calls a second.`);
  }

  const sagas = await timelinesOf(planning, sagaIdsOf(request));
  const contexts = await contextsOf(planning, service, sagas);
  const { chosen, skipped } = sift(sagas, (saga) => {
    if (isUnknown(saga)) return UNKNOWN_SAGA;
    return contexts.get(saga.id) === null ? NO_CONTEXT_LEFT : (pendingIn(saga, 'act', name) ?? saga);
  });
  warnings.push(...endedAmong(choreographyOf(planning), chosen));
  const pace = chosen.length > perSecond ? `, over about ${duration((1000 * chosen.length) / perSecond)}` : '';
  return {
    summary:
      `Call ${name} in ${service} for ${counted(chosen.length, 'saga')}${pace}. ${action.operator?.description ?? ''}`.trim(),
    touches: chosen.map(({ id, state, summary }) => ({ service, sagaId: id, what: `${state}. ${summary}` })),
    skipped,
    warnings: [...warnings, ...(sagas[0]?.errors ?? [])],
    identity: [service, name, input, chosen.map(({ id }) => id)],
    async apply(repair): ReturnType<Draft['apply']> {
      const { who, why } = repair;
      // Spread over time, so that the service's own tasks get their turns in between.
      const requests = chosen.map(({ id }, at) => {
        const job = requestJob('act', action, id, { who, why, input }, contexts.get(id) ?? undefined);
        return { job, subject: name, after: (1000 * at) / perSecond, messages: [storedMessage(job.message)] };
      });
      const touched = await inDatabase(system, service, ({ repairs }) => repairs.request(requests, repair));
      return { touched, outcome: `Asked ${service} to call ${name} for ${counted(touched, 'saga')}.` };
    },
  };
}

function checkInput({ name, operator }: HandlerNode, input: unknown): string[] {
  const schema = operator?.input;
  if (schema === undefined) {
    if (input === undefined) return [];
    throw new RepairError(`${name} takes no input.`);
  }
  if (input === undefined) throw new RepairError(`${name} needs an input, of this schema: ${JSON.stringify(schema)}`);
  const json = assertJson('The input', JSON.stringify(input));
  if (Buffer.byteLength(json) > MAX_INPUT_BYTES) throw new RepairError(`The input is over ${MAX_INPUT_BYTES} bytes.`);
  return assertFits('The input', JSON.parse(json), [schema]);
}
