import { AccessError, tlsFault } from '../../util/access-error.js';
import { describe } from '../../util/errors.js';
import { within } from '../../util/waiting.js';
import { Client, type ClientOptions, errorType } from './client.js';

// kafkajs also calls it a failed authentication when the connection breaks in the middle of one.
const BROKEN_CONNECTION = /connection|timed out|not connected/i;

/** Connects once, to find a wrong password or certificate. A broker that is away, or slow, is no error. */
export async function assertKafkaAccess(options: ClientOptions): Promise<void> {
  const { brokers, ssl, sasl, timeout } = options;
  if (!ssl && !sasl) return;
  const client = new Client(options);
  const admin = client.kafka.admin();
  try {
    await within(timeout, admin.connect(), () => new Error('Kafka did not answer'));
  } catch (error) {
    const cause = causeOf(error, options);
    if (cause) throw new AccessError(`Kafka at ${brokers.join(', ')} ${cause}.`, { cause: error });
  } finally {
    client.discard();
    void admin.disconnect().catch(() => undefined);
  }
}

function causeOf(error: unknown, { sasl }: ClientOptions): string | undefined {
  const tls = tlsFault(error);
  if (tls) return `cannot be reached over TLS, so check the certificates: ${tls}`;
  if (!sasl) return undefined;
  const type = errorType(error);
  if (type === 'UNSUPPORTED_SASL_MECHANISM') return `does not offer the SASL mechanism ${sasl.mechanism}`;
  if (type === 'ILLEGAL_SASL_STATE') return 'does not use SASL on that port';
  if ((error as Error).name !== 'KafkaJSSASLAuthenticationError' || BROKEN_CONNECTION.test(describe(error))) {
    return undefined;
  }
  return 'username' in sasl
    ? `refused the password of ${sasl.username}, or knows no such user`
    : `refused the credentials: ${describe(error)}`;
}
