import { KafkaBroker } from '../../drivers/kafka/kafka-broker.js';
import type { KafkaOptions } from '../../model/options.js';
import { DEFAULT_TAKEOVER } from '../../model/settings.js';
import { nestLogger } from '../../nest/logger.js';
import type { Broker } from '../../ports/broker.js';
import { describe } from '../../util/errors.js';

/** The one place where the tools choose a broker's driver. It connects only when used. */
export function openBroker(kafka: KafkaOptions, clientId = 'quadrille-operations'): Broker {
  return new KafkaBroker({ ...kafka, clientId, timeout: DEFAULT_TAKEOVER }, nestLogger);
}

/** Lends a broker to read from, and says in any error which Kafka that was. */
export async function withBroker<T>(kafka: KafkaOptions, read: (broker: Broker) => Promise<T>): Promise<T> {
  try {
    const broker = openBroker(kafka);
    return await read(broker).finally(() => broker.close());
  } catch (error) {
    throw new Error(`Kafka at ${kafka.brokers.join(', ')} cannot be read: ${describe(error)}`, { cause: error });
  }
}
