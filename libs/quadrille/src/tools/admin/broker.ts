import { KafkaBroker } from '../../drivers/kafka/kafka-broker.js';
import type { KafkaOptions } from '../../model/options.js';
import { DEFAULT_TAKEOVER } from '../../model/settings.js';
import { nestLogger } from '../../nest/logger.js';
import type { Broker } from '../../ports/broker.js';
import { describe } from '../../util/errors.js';
import { PING_TIMEOUT, Watchdog } from '../../util/watchdog.js';

/** The one place where the tools choose a broker's driver. It connects only when used. */
export function openBroker(kafka: KafkaOptions, clientId = 'quadrille-operations'): Broker {
  return new KafkaBroker({ ...kafka, clientId, timeout: DEFAULT_TAKEOVER }, nestLogger);
}

/** Lends a broker to read from, and says in any error which Kafka that was. */
export function withBroker<T>(kafka: KafkaOptions, read: (broker: Broker) => Promise<T>): Promise<T> {
  const work = async (): Promise<T> => {
    const broker = openBroker(kafka);
    return read(broker).finally(() => broker.close());
  };
  return namingKafka(kafka, work());
}

/** Says in any error which Kafka it came from, unless it does already. */
export function namingKafka<T>({ brokers }: KafkaOptions, work: Promise<T>): Promise<T> {
  const subject = `Kafka at ${brokers.join(', ')} cannot be read`;
  return work.catch((error: unknown) => {
    throw describe(error).startsWith(subject) ? error : new Error(`${subject}: ${describe(error)}`, { cause: error });
  });
}

export function kafkaWatchdog(kafka: KafkaOptions): Watchdog {
  return new Watchdog(() => openBroker(kafka).clusterId(AbortSignal.timeout(2 * PING_TIMEOUT)));
}
