import { CONTEXT_HEADER } from '../../model/context.js';
import { Decoder } from '../../model/events/codecs.js';
import type { Message } from '../../model/messages.js';
import { restoredMessage, type StoredMessage } from '../../model/saga-state.js';
import { DEFAULT_TAKEOVER } from '../../model/settings.js';
import type { AdminStore, WithPayload } from '../../ports/admin-store.js';
import { type HiddenFields, mask } from '../history/hidden.js';
import type { System } from './system.js';

type Scrub = (text: string) => string;

/** The JSON of a job's event, if it came encoded and the tools can decode it. */
export function decodedOf(system: System, job: WithPayload): Promise<string | undefined> {
  return decode(system, messageOf(job));
}

/** Blanks the hidden values that errors quote, for the jobs of one service. Make one for each call of a tool. */
export class Scrubber {
  private readonly bySaga = new Map<string, Promise<Scrub[]>>();

  constructor(
    private readonly system: System,
    private readonly store: AdminStore,
    private readonly hidden?: HiddenFields,
  ) {}

  /** A handler sees its own event and, in a join or an undoing, others that its saga has kept. */
  of(job: WithPayload & { readonly type: string | null }): Promise<Scrub> {
    return this.withKept(job.sagaId, [messageOf(job)], job.type);
  }

  /** For the messages of a repair. An action's input is of no event's type, so the fields of all types count. */
  ofStored(sagaId: string, messages: readonly StoredMessage[]): Promise<Scrub> {
    return this.withKept(sagaId, messages.map(restoredMessage));
  }

  private async withKept(sagaId: string, messages: readonly Message[], type?: string | null): Promise<Scrub> {
    if (!this.hidden) return (text) => text;
    const kept = this.bySaga.get(sagaId) ?? this.ofKept(sagaId);
    this.bySaga.set(sagaId, kept);
    const scrubs = (await Promise.all([...messages.map((one) => this.ofMessage(one, type)), kept])).flat();
    return (text) => scrubs.reduce((rest, scrub) => scrub(rest), text);
  }

  private async ofKept(sagaId: string): Promise<Scrub[]> {
    const messages = (await this.store.keptMessages(sagaId)).map(restoredMessage);
    return (await Promise.all(messages.map((one) => this.ofMessage(one, one.headers.ce_type)))).flat();
  }

  private async ofMessage(message: Message, type?: string | null): Promise<Scrub[]> {
    const texts = [(await decode(this.system, message)) ?? message.value?.toString(), message.headers[CONTEXT_HEADER]];
    return texts.map((text = '') => mask(text, type, this.hidden).scrub);
  }
}

function messageOf({ payload, topic, headers, sagaId }: WithPayload): Message {
  return { value: payload, topic, headers, key: Buffer.from(sagaId), position: '' };
}

export async function decode(system: System, message: Message): Promise<string | undefined> {
  const { decoded } = await new Decoder(system.codecs ?? {}, undefined, DEFAULT_TAKEOVER).decode(message);
  return decoded && 'json' in decoded ? decoded.json.toString() : undefined;
}
