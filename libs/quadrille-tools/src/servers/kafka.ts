import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, LOOPBACK } from '../processes/ports.js';
import type { Server } from '../processes/server.js';
import type { Supervisor } from '../processes/supervisor.js';
import { SetupError } from '../setup-error.js';
import { cached } from './cache.js';
import { needsContainer } from './engine.js';
import { findJava, QUICK_JVM } from './java.js';
import { fetchArtifacts } from './maven.js';
import { run } from './run.js';

const VERSION = '4.3.2';
const INSTALLATION = `kafka-${VERSION}`;

type Properties = Record<string, string | number | boolean>;

export interface KafkaNode {
  id: number;
  port: number;
  controllerPort: number;
}

export interface KafkaOptions {
  /** Each is a controller too. 1 by default. */
  brokers?: number;
  /** The first broker's. Default: a free one. */
  port?: number;
  /** Laid over the default broker properties. */
  properties?: Properties | ((node: KafkaNode) => Properties);
  /** For `kafka-storage format`, such as `--add-scram`. */
  formatArgs?: string[];
  /** In place of the defaults, which favour a quick start over peak speed. */
  jvmOptions?: string[];
}

export interface Kafka {
  readonly brokers: string[];
  /** Named `kafka`, `kafka-2`, `kafka-3`, … */
  readonly nodes: Server[];
}

export async function startKafka(supervisor: Supervisor, options: KafkaOptions = {}): Promise<Kafka> {
  if (await needsContainer(INSTALLATION)) return startInContainer(supervisor, options);
  const { brokers = 1, properties, formatArgs = [], jvmOptions = [...QUICK_JVM, '-XX:+UseSerialGC'] } = options;
  const java = await findJava();
  const jvm = [
    ...['-Xms256m', '-Xmx1g', ...jvmOptions],
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-Dorg.slf4j.simpleLogger.showDateTime=true',
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
    '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
    ...['-cp', join(await installation(supervisor), '*')],
  ];
  const cluster: KafkaNode[] = [];
  for (let id = 1; id <= brokers; id++) cluster.push(await nodeOf(id, options));
  const root = join(supervisor.dataDir, 'kafka');
  const clusterId = clusterIdIn(root);

  const startNode = async (node: KafkaNode): Promise<Server> => {
    const data = join(root, `node-${node.id}`);
    const file = `${data}.properties`;
    const extra = typeof properties === 'function' ? properties(node) : properties;
    writeFileSync(file, render({ ...defaults(node, cluster), 'log.dirs': `node-${node.id}`, ...extra }));
    if (!existsSync(join(data, 'meta.properties'))) {
      rmSync(data, { recursive: true, force: true });
      const format = ['kafka.tools.StorageTool', 'format', `--cluster-id=${clusterId}`, '--config', file];
      await run(java.command, [...jvm, ...format, ...formatArgs], { cwd: root, signal: supervisor.signal });
    }
    const server = supervisor.add({
      name: node.id === 1 ? 'kafka' : `kafka-${node.id}`,
      command: java.command,
      args: [...jvm, 'kafka.Kafka', file],
      cwd: root,
      ready: /Kafka Server started/,
    });
    await server.start();
    return server;
  };
  return {
    brokers: cluster.map(({ port }) => `${LOOPBACK}:${port}`),
    nodes: await Promise.all(cluster.map(startNode)),
  };
}

async function startInContainer(supervisor: Supervisor, options: KafkaOptions): Promise<Kafka> {
  const { brokers = 1, properties, formatArgs } = options;
  if (brokers > 1 || formatArgs)
    throw new SetupError('This Kafka cluster cannot run in Docker: install Java and Maven.');
  const { startContainer } = await import('./container.js').catch((cause: unknown) => {
    const fix = 'install Java 17 or later and Maven, or install quadrille-tools with its optional packages';
    throw new SetupError(`Kafka cannot run in Docker without the package testcontainers: ${fix}.`, { cause });
  });
  const { default: kafkajs } = await import('kafkajs');
  const node = await nodeOf(1, options);
  const address = `${LOOPBACK}:${node.port}`;
  const dataPath = '/var/lib/kafka/data';
  const all = {
    ...defaults(node, [node]),
    listeners: `CLIENT://:${node.port},CONTROLLER://${LOOPBACK}:${node.controllerPort}`,
    'advertised.listeners': `CLIENT://${address}`,
    'log.dirs': dataPath,
    ...(typeof properties === 'function' ? properties(node) : properties),
  };
  const env: Record<string, string> = { CLUSTER_ID: clusterIdIn(join(supervisor.dataDir, 'kafka')) };
  for (const [name, value] of Object.entries(all)) env[`KAFKA_${name.toUpperCase().replaceAll('.', '_')}`] = `${value}`;

  const ready = async (): Promise<boolean> => {
    const admin = new kafkajs.Kafka({ brokers: [address], logLevel: kafkajs.logLevel.NOTHING }).admin();
    await admin.connect();
    return (await admin.describeCluster().finally(() => admin.disconnect())).brokers.length > 0;
  };
  const spec = { name: 'kafka', image: `apache/kafka:${VERSION}`, env, port: node.port, dataPath, ready };
  return { brokers: [address], nodes: [await startContainer(supervisor, spec)] };
}

async function nodeOf(id: number, { port }: KafkaOptions): Promise<KafkaNode> {
  return { id, port: (id === 1 && port) || (await freePort()), controllerPort: await freePort() };
}

function defaults({ id, port, controllerPort }: KafkaNode, cluster: KafkaNode[]): Properties {
  const replicas = Math.min(cluster.length, 3);
  const inSync = Math.min(cluster.length, 2);
  return {
    'node.id': id,
    'process.roles': 'broker,controller',
    listeners: `CLIENT://${LOOPBACK}:${port},CONTROLLER://${LOOPBACK}:${controllerPort}`,
    'listener.security.protocol.map': 'CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'inter.broker.listener.name': 'CLIENT',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': cluster.map((node) => `${node.id}@${LOOPBACK}:${node.controllerPort}`).join(','),

    'default.replication.factor': replicas,
    'min.insync.replicas': inSync,
    'offsets.topic.replication.factor': replicas,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': inSync,
    'auto.create.topics.enable': false,
    // Kafka deletes whole segments. With its default of a week each, an event could outlive the memory of handling it.
    'log.roll.hours': 24,

    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'offsets.topic.num.partitions': 4,
    'transaction.state.log.num.partitions': 4,

    // Small enough for a laptop, and for the thousands of topics that tests leave behind.
    'num.network.threads': 2,
    'num.io.threads': 4,
    'background.threads': 2,
    'log.cleaner.dedupe.buffer.size': 8 * 1024 * 1024,
    'log.index.size.max.bytes': 1024 * 1024,
    // A lone broker has nobody to hand its partitions to.
    'controlled.shutdown.enable': cluster.length > 1,
  };
}

function render(properties: Properties): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return Object.entries(properties)
    .map(([name, value]) => `${name}=${String(value).replace(/[^ -[\]-~]/g, escape)}\n`)
    .join('');
}

function clusterIdIn(root: string): string {
  const file = join(root, 'cluster-id');
  mkdirSync(root, { recursive: true, mode: 0o700 });
  if (!existsSync(file)) writeFileSync(file, randomBytes(16).toString('base64url'), { flush: true });
  return readFileSync(file, 'utf8');
}

function installation(supervisor: Supervisor): Promise<string> {
  return cached(INSTALLATION, (folder) => {
    supervisor.emit('progress', `Fetching Kafka ${VERSION} with Maven (first start only)`);
    const kafka = { group: 'org.apache.kafka', name: 'kafka_2.13', version: VERSION };
    const logger = { group: 'org.slf4j', name: 'slf4j-simple', version: '1.7.36' };
    return fetchArtifacts([kafka, logger], folder, supervisor.signal);
  });
}
