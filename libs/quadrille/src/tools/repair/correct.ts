import { parseText } from '../../model/events/json.js';
import { isStructured } from '../../model/events/read.js';
import type { Message } from '../../model/messages.js';
import { readDeadLetter } from '../admin/dead-letters.js';
import { storedIdOf } from '../admin/ids.js';
import { RepairError } from '../admin/repair-error.js';
import { inDatabase } from '../admin/system.js';
import { HIDDEN, hiddenNames, mask } from '../history/hidden.js';
import { changesBetween, withHiddenValues } from './payload-changes.js';
import type { Draft, Planning, Requested } from './plan.js';
import { letterText } from './release.js';
import { choreographyOf } from './subjects.js';
import { assertFits, assertJson, schemasOf } from './validate.js';

/** Only the service's own copy changes. Kafka keeps the event as it was sent, and so does every other reader. */
export async function planCorrection(planning: Planning, { id, payload }: Requested<'correct'>): Promise<Draft> {
  const { system, hidden } = planning;
  const edited = assertJson('The payload', payload);
  const letter = await readDeadLetter(system, id);
  if (!letter) throw new RepairError(`${id} is not a dead letter, or no longer one.`);
  const { service, sagaId, type, topic, position, headers } = letter;
  const bytesOf = (bytes: typeof letter.key): Buffer | null => bytes && Buffer.from(bytes.data, bytes.encoding);

  const before = letter.decoded ?? bytesOf(letter.payload)?.toString() ?? '';
  const after = withHiddenValues(edited, before);
  if (after === undefined) {
    throw new RepairError(`The payload has "${HIDDEN}" where the original has no value to keep. Give one there.`);
  }
  const names = hiddenNames(type, hidden);
  const changes = changesBetween(before, after, (name) => names.has(name));
  if (changes.length === 0) throw new RepairError('The payload is as it was. To run it as it is, retry it.');

  // The payload of a structured CloudEvent is its whole envelope. Any other is plain JSON from now on, even if it was encoded.
  const isEnvelope = isStructured(letter);
  const json = parseText(after);
  const data = isEnvelope ? (Object(json) as { data?: unknown }).data : json;
  const message: Message = {
    ...{ topic, position, key: bytesOf(letter.key), value: Buffer.from(after) },
    headers: isEnvelope ? headers : { ...headers, 'content-type': 'application/json' },
  };
  return {
    summary: `Correct ${letterText(letter)}, and retry it. The original is kept.`,
    touches: [{ service, sagaId, what: `changes ${changes.join('; ')}` }],
    warnings: [
      ...assertFits(
        'The payload',
        data,
        schemasOf(choreographyOf(planning), service, type),
        mask(after, type, hidden).scrub,
      ),
      `Only this copy changes. Other services, and the saga's other events and deadlines, keep the old values, so a compensation that takes them from its own event would undo the wrong thing.`,
    ],
    identity: [letter.id, before, after],
    async apply(repair): ReturnType<Draft['apply']> {
      const corrected = await inDatabase(system, service, ({ repairs }) =>
        repairs.correctDeadLetter(storedIdOf(letter.id), message, repair),
      );
      const outcome = corrected
        ? `Corrected ${letter.id}, and retrying it.`
        : `${letter.id} is no longer a dead letter.`;
      return { touched: Number(corrected), outcome };
    },
  };
}
