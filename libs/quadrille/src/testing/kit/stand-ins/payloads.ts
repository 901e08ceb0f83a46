import { tryJsonSchemaOf } from '../../../model/events/json-schema.js';
import { upgraded, validate } from '../../../model/events/json.js';
import { PermanentError } from '../../../model/failures.js';
import { describe } from '../../../util/errors.js';
import type { Catalogue } from './catalogue.js';
import { fieldAt, isRecord, type Memory } from './memory.js';
import { Sampler, type Source } from './samples.js';

/** What a payload is made in answer to. */
export interface Occasion {
  /** Left out when the payload is to decide it. */
  readonly sagaId?: string;
  readonly type?: string;
  readonly data: unknown;
  readonly memory: Memory;
  readonly now: Date;
}

/** Makes the data of the events that a stand-in sends. */
export class Payloads {
  private readonly samplers = new Map<string, Sampler | undefined>();

  constructor(private readonly catalogue: Catalogue) {}

  /**
   * The payloads that an event may have, the plainest first. A field takes its value from `fields`, or else from a
   * field of the same name in what is being answered or in the saga's other events, or else it is made up.
   */
  variants(type: string, occasion: Occasion, fields: object): unknown[] {
    const { catalogue } = this;
    const samples = this.samplerOf(type)?.samples(sourceOf(type, occasion)) ?? [occasion.data];
    const keyField = catalogue.keyFieldOf(type);
    // A notice may well be about something else, as the stock of a product is.
    const isOfSaga = !catalogue.isNotice(type) || (keyField && fieldsIn(occasion.data, keyField).length === 0);
    const payloads = samples.map((sample) => {
      const keyed = keyField && isOfSaga && occasion.sagaId ? withField(sample, keyField, occasion.sagaId) : sample;
      return isRecord(keyed) ? { ...keyed, ...fields } : keyed;
    });
    const distinct = [...new Set(payloads.map((payload) => JSON.stringify(payload)))];
    return distinct
      .slice(0, catalogue.readersOf(type).length > 0 ? undefined : 1)
      .map((json): unknown => JSON.parse(json));
  }

  /**
   * The fields of each item, if this event splits a list that one of the service's joins counts: `leg.requested` for
   * each of the `legs` of `trip.requested`.
   */
  itemsOf(type: string, { type: cue, data }: Occasion): object[] | undefined {
    const { properties = {} } = Object(this.catalogue.declared(type)?.schema) as { properties?: object };
    const { count, per } =
      this.catalogue.manifest.handlers.find(
        ({ on, count, per }) => on[0] === cue && count && per && per in properties,
      ) ?? {};
    const counted = count && fieldAt(data, count.replace(/\.length$/, ''));
    if (!per || !Array.isArray(counted)) return undefined;
    const isText = fieldAt(properties, `${per}.type`) === 'string';
    return counted.map((item: unknown, at) => ({
      [per]: isText ? String(at + 1) : at + 1,
      ...Object.fromEntries(Object.entries(isRecord(item) ? item : {}).filter(([field]) => field in properties)),
    }));
  }

  /** Throws unless the manifest's schema and every real reader take the payload. */
  verify(type: string, payload: unknown, sagaId: string | undefined): void {
    const fail = (fault: string): never => {
      throw new PermanentError(
        `The stand-in for ${this.catalogue.manifest.service} made a payload for ${type} that ${fault}. Give it the ` +
          `fields that will do: standIn(manifest, { payloads: { '${type}': ({ data }) => ({ … }) } }).`,
      );
    };
    const fault = this.catalogue.declared(type)?.schema !== undefined && this.samplerOf(type)?.faultIn(payload);
    if (fault) fail(`does not fit the schema in its manifest (${fault})`);
    for (const { service, definition } of this.catalogue.readersOf(type)) {
      let key = sagaId;
      try {
        ({ key } = validate(definition, upgraded(definition, payload)));
      } catch (error) {
        fail(`${service} cannot read (${describe(error)})`);
      }
      const isComputed = this.catalogue.keyFieldOf(type) === undefined && !this.catalogue.isNotice(type);
      if (isComputed && key !== (sagaId ?? key)) fail(`has the key ${key}, in the saga ${sagaId}`);
    }
  }

  /** What the service gives to the events that it starts. */
  context(now: Date): object | undefined {
    const { context, service } = this.catalogue.manifest;
    const [sample] =
      context === undefined ? [] : new Sampler(context).samples({ valuesOf: () => [], seed: service, now });
    return isRecord(sample) ? sample : undefined;
  }

  private samplerOf(type: string): Sampler | undefined {
    if (!this.samplers.has(type)) {
      const [reader] = this.catalogue.readersOf(type);
      const schema = this.catalogue.declared(type)?.schema ?? (reader && tryJsonSchemaOf(reader.definition.schema));
      this.samplers.set(type, schema === undefined ? undefined : new Sampler(schema));
    }
    return this.samplers.get(type);
  }
}

function sourceOf(type: string, { sagaId, type: cue, data, memory, now }: Occasion): Source {
  // Those about the same item come first: they differ from what is being answered in the fewest fields.
  const differences = (other: unknown): number =>
    Object.entries(isRecord(data) ? data : {}).filter(
      ([field, value]) => isRecord(other) && field in other && JSON.stringify(other[field]) !== JSON.stringify(value),
    ).length;
  const earlier = memory.events
    .filter((event) => event.type !== type)
    .map((event) => event.data)
    .sort((a, b) => differences(a) - differences(b));
  return {
    seed: JSON.stringify([sagaId ?? now, data]),
    now,
    // A status or a reason is the stand-in's to choose, unless it has just been told it.
    valuesOf: (field, varies) =>
      varies ? (cue === type ? [] : fieldsIn(data, field)) : fieldsIn([data, ...earlier], field),
  };
}

/** The values of the fields of this name, shallowest first. */
function fieldsIn(data: unknown, name: string): unknown[] {
  const found: unknown[] = [];
  const queue = [data];
  for (const value of queue) {
    if (isRecord(value) && Object.hasOwn(value, name)) found.push(value[name]);
    if (typeof value === 'object' && value !== null) queue.push(...(Object.values(value) as unknown[]));
  }
  return found;
}

function withField(data: unknown, path: string, key: string): unknown {
  const [name = '', ...rest] = path.split('.');
  const own = isRecord(data) ? data : {};
  const value =
    rest.length > 0 ? withField(own[name], rest.join('.'), key) : typeof own[name] === 'number' ? Number(key) : key;
  return { ...own, [name]: value };
}
