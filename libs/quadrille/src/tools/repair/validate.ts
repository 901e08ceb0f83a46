import { Validator } from '@cfworker/json-schema';
import { parseText } from '../../model/events/json.js';
import { describe } from '../../util/errors.js';
import { RepairError } from '../admin/repair-error.js';
import type { Choreography } from '../manifest/choreography.js';
import type { JsonSchema } from '../manifest/manifest.js';

const MAX_PAYLOAD_BYTES = 1 << 20;
const MAX_FAULTS = 5;

/** Gives the text without a byte order mark or the space around it. */
export function assertJson(what: string, text: string): string {
  const bytes = Buffer.byteLength(text);
  if (bytes > MAX_PAYLOAD_BYTES)
    throw new RepairError(`${what} is ${bytes} bytes, and the limit is ${MAX_PAYLOAD_BYTES}.`);
  try {
    parseText(text.trim());
    return text.trim();
  } catch (error) {
    throw new RepairError(`${what} cannot be used: ${describe(error)}.`);
  }
}

/** Today's schema of an event as one service reads it, and then its earlier ones. Empty if there is no JSON Schema. */
export function schemasOf({ manifests, events }: Choreography, service: string, type: string | null): JsonSchema[] {
  const own = manifests.find((manifest) => manifest.service === service)?.events ?? [];
  const event = [...own, ...events].find((one) => one.type === type && one.schema !== undefined);
  return event ? [event.schema!, ...(event.previous ?? [])] : [];
}

/**
 * Throws unless the value fits one of the schemas. A JSON Schema may say less than the service's own, which has the last
 * word. Gives a warning if nothing could be checked.
 */
export function assertFits(
  what: string,
  value: unknown,
  schemas: readonly JsonSchema[],
  scrub = (text: string): string => text,
): string[] {
  const [faults, ...others] = schemas.map((schema) => faultsOf(value, schema));
  if (!faults) return [`${what} could not be checked here, for want of a JSON Schema. The service will check it.`];
  if ([faults, ...others].some((found) => found?.length === 0)) return [];
  throw new RepairError(`${what} fails its schema. ${scrub(faults.slice(0, MAX_FAULTS).join(' '))}`);
}

/** Undefined for a schema that the validator cannot use. */
function faultsOf(value: unknown, schema: JsonSchema): string[] | undefined {
  try {
    const { errors } = new Validator(structuredClone(schema), '7', false).validate(value);
    // Each fault comes with a line for every object and array around it.
    const innermost = errors.filter(
      ({ keyword }) => !['properties', 'items', '$ref', 'allOf', 'false'].includes(keyword),
    );
    return (innermost.length > 0 ? innermost : errors).map(({ instanceLocation, error }) => {
      const field = decodeURI(instanceLocation).split('/').slice(1).join('.');
      return (field && `${field}: `) + error.replace('Instance ', 'It ');
    });
  } catch {
    return undefined;
  }
}
