import { incoming } from '../../drivers/memory/memory-broker.js';
import { Decoder, encode, encodingOf } from '../../model/events/codecs.js';
import type { IncomingMessage, Message, OutgoingMessage } from '../../model/messages.js';
import type { Service } from './service.js';
import type { Delivery } from './state.js';

/**
 * The message that a reader gets, after a trip through the sender's codec and its own. It is JSON again, because bytes
 * such as a ciphertext differ by chance, and would tell equal states apart.
 */
export async function transmit(
  { event: { id, message }, sender }: Delivery,
  reader: Service,
): Promise<IncomingMessage> {
  const plain = incoming(asJson(message), id);
  const contentType = encodingOf(message.headers);
  const { codecs, steps } = reader.participant.options.settings;
  const sent = sender?.participant.options.settings.codecs;
  // A service that a separate relay publishes for may have no codec.
  if (contentType === undefined || reader.isStandIn || !sent?.[contentType]?.encode) return plain;

  const encoded = incoming(await encode(message, sent, steps.timeout), id);
  const { decoded } = await new Decoder(codecs, undefined, steps.timeout).decode<Message>(encoded);
  return decoded && 'json' in decoded ? { ...plain, value: decoded.json } : encoded;
}

export function asJson(message: OutgoingMessage): OutgoingMessage {
  return { ...message, headers: { ...message.headers, 'content-type': 'application/json' } };
}
