// What an initiator asks of a participant, and what that answers. Releases exchange these, so they are a stored format.
import * as v from 'valibot';
import { MAX_INITIATOR_LENGTH } from '../model/branches.js';
import { NAME } from '../model/names.js';
import { MAX_TIME_SPAN } from '../model/settings.js';

/** Nest's name for the request on a transport other than gRPC. */
export const PATTERN = 'quadrille.atomic';
export const GRPC = { package: 'quadrille', service: 'Atomic', method: 'Send' };

/** Each request or reply, on any transport. */
export interface Message {
  readonly json: string;
}

// Ids and initiators become the names of branches, in SQL that can take no parameter.
const id = v.pipe(v.string(), v.regex(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/));
const parties = { initiator: v.pipe(v.string(), v.regex(NAME), v.maxLength(MAX_INITIATOR_LENGTH)), to: v.string() };

export const REQUEST = v.variant('kind', [
  v.object({
    kind: v.literal('call'),
    ...parties,
    id,
    name: v.string(),
    input: v.string(),
    context: v.optional(v.string()),
    /** The milliseconds that the transaction has left. */
    timeout: v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(MAX_TIME_SPAN)),
  }),
  v.object({
    kind: v.literal('finish'),
    ...parties,
    ids: v.pipe(v.array(id), v.maxLength(1000)),
    outcome: v.picklist(['committed', 'aborted']),
  }),
  v.object({ kind: v.literal('list'), ...parties }),
]);

export type Request = v.InferOutput<typeof REQUEST>;

export const REPLY = v.variant('kind', [
  /** To `call`. */
  v.object({ kind: v.literal('prepared'), output: v.string() }),
  /** To `list`, the prepared branches. To `finish`, those that were to commit and have not. */
  v.object({ kind: v.literal('ids'), ids: v.array(id) }),
  /** After a `conflict` the branch has been rolled back. A `repeated` call has done nothing, but its first copy may have. */
  v.object({ kind: v.picklist(['conflict', 'repeated', 'failed']), error: v.string() }),
]);

export type Reply = v.InferOutput<typeof REPLY>;

export function messageOf(content: Request | Reply): Message {
  return { json: JSON.stringify(content) };
}

export function contentOf<Content>(schema: v.GenericSchema<unknown, Content>, message: unknown): Content {
  const result = v.safeParse(v.object({ json: v.pipe(v.string(), v.parseJson(), schema) }), message);
  if (result.success) return result.output.json;
  throw new Error(`the message is none of Quadrille's: its ${v.getDotPath(result.issues[0]) ?? 'form'} is wrong`);
}
