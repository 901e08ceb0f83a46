import net from 'node:net';
import tls from 'node:tls';
import kafkajs, { type Broker, type Cluster, type ISocketFactoryArgs, type Kafka, type LogEntry } from 'kafkajs';
import type { KafkaOptions } from '../../model/options.js';
import { clusterOf, errorOfCode, onEachBroker, onEachCluster } from './internals.js';
import { type Metadata, requestMetadata } from './metadata-request.js';
import { patchKafkajs } from './patch-kafkajs.js';
import { rotated } from './rotated.js';

export interface ClientOptions extends KafkaOptions {
  readonly clientId: string;
  /** How long a broker may take to answer, and a consumer may be silent. */
  readonly timeout: number;
}

interface Hooks {
  readonly onLog?: (entry: LogEntry['log']) => void;
  readonly onCluster?: (cluster: Cluster) => void;
}

/**
 * A kafkajs client for one use. After any failure it is thrown away with its sockets and a new one is made, which is
 * the one recovery that works whatever state kafkajs has been left in.
 */
export class Client {
  readonly kafka: Kafka;
  private readonly sockets = new Set<net.Socket>();
  private opened?: Cluster;
  private discarded = false;

  constructor(options: ClientOptions, { onLog, onCluster }: Hooks = {}) {
    patchKafkajs();
    this.kafka = new kafkajs.Kafka({
      clientId: options.clientId,
      // So that a new client does not always start with the one broker that is frozen.
      brokers: rotated(options.brokers),
      ssl: options.ssl,
      sasl: options.sasl,
      connectionTimeout: options.timeout,
      requestTimeout: options.timeout,
      retry: { retries: Math.max(2, options.brokers.length), initialRetryTime: 50, maxRetryTime: 500 },
      socketFactory: (target) => this.connect(target),
      logLevel: kafkajs.logLevel.ERROR,
      logCreator: () => (entry) => onLog?.(entry.log),
    });
    onEachCluster(this.kafka, (cluster) => {
      onEachBroker(cluster, (broker) => (broker.metadata = (topics = []) => metadataOf(broker, topics)));
      onCluster?.(cluster);
    });
  }

  /** Connections to the brokers, for a caller that finds its topics by itself. End them with `close`. */
  async openCluster(): Promise<Cluster> {
    const cluster = (this.opened = clusterOf(this.kafka));
    // Told of no topic, kafkajs would ask about all that there are.
    onEachBroker(cluster, (broker) => (broker.metadata = () => requestMetadata(broker, [])));
    await cluster.connect();
    await cluster.refreshMetadata();
    return cluster;
  }

  async close(): Promise<void> {
    this.discard();
    await this.opened?.disconnect().catch(() => undefined);
  }

  discard(): void {
    this.discarded = true;
    for (const socket of this.sockets) socket.destroy(new Error('the connection was given up'));
  }

  private connect({ host, port, ssl, onConnect }: ISocketFactoryArgs): net.Socket {
    if (this.discarded) throw new Error('the connection was given up');
    const secure = ssl as tls.ConnectionOptions | null;
    const socket = secure
      ? tls.connect({ host, port, servername: net.isIP(host) ? undefined : host, ...secure }, onConnect)
      : net.connect({ host, port }, onConnect);
    this.sockets.add(socket);
    return socket
      .setNoDelay(true)
      .setKeepAlive(true, 60_000)
      .once('close', () => this.sockets.delete(socket));
  }
}

/** In place of kafkajs's, which fails for as long as any partition that it hears of has no leader, whoever's topic that is. */
async function metadataOf(broker: Broker, topics: string[]): Promise<Metadata> {
  const metadata = await requestMetadata(broker, topics.length > 0 ? topics : null);
  const failed = metadata.topicMetadata.find(({ topicErrorCode }) => topicErrorCode !== 0);
  if (failed) throw errorOfCode(failed.topicErrorCode);
  return metadata;
}

export async function withCluster<T>(options: ClientOptions, use: (cluster: Cluster) => Promise<T>): Promise<T> {
  const client = new Client(options);
  try {
    return await use(await client.openCluster());
  } finally {
    await client.close();
  }
}

/** The Kafka protocol's name for an error, which kafkajs may have wrapped several times. */
export function errorType(error: unknown): string | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  const { type, cause, errors } = error as { type?: string; cause?: unknown; errors?: unknown[] };
  return type ?? errorType(cause ?? errors?.[0]);
}
