// All that the library uses of kafkajs beyond its documented API. The peer dependency is pinned to the version, 2.2.4.
// The imports are static, so that a bundler follows them and finds the same copy as the rest of kafkajs uses.
// eslint-disable-next-line @typescript-eslint/triple-slash-reference -- Ambient declarations cannot be imported.
/// <reference path="./kafkajs-modules.d.ts" />
import type { Broker, Cluster, Kafka, KafkaMessage, TopicOffsets } from 'kafkajs';
import Runner from 'kafkajs/src/consumer/runner.js';
import RequestQueue from 'kafkajs/src/network/requestQueue/index.js';
import Decoder from 'kafkajs/src/protocol/decoder.js';
import errors from 'kafkajs/src/protocol/error.js';
import decodeMessages from 'kafkajs/src/protocol/requests/fetch/v4/decodeMessages.js';
import protocol from 'kafkajs/src/protocol/requests/index.js';

interface Queue {
  pending: unknown[];
  scheduleCheckPendingRequests: (this: Queue) => void;
}

export function requestQueuePrototype(): Queue {
  return (RequestQueue as { prototype: Queue }).prototype;
}

interface ConsumerRunner {
  readonly running: boolean;
  readonly fetchManager: { stop(): Promise<void> };
  fetch: (this: ConsumerRunner, nodeId: number) => Promise<unknown[]>;
}

export function runnerPrototype(): ConsumerRunner {
  return (Runner as { prototype: ConsumerRunner }).prototype;
}

type CreateCluster = (options: object) => Cluster;

function clusterFactoryOf(kafka: Kafka): [key: symbol, create: CreateCluster] {
  const key = Object.getOwnPropertySymbols(kafka).find(({ description }) => description?.endsWith(':createCluster'));
  if (!key) throw new Error('Quadrille needs kafkajs 2.2.4.');
  return [key, Reflect.get(kafka, key) as CreateCluster];
}

/** The connections and metadata that a kafkajs producer would be built on. */
export function clusterOf(kafka: Kafka): Cluster {
  const [, create] = clusterFactoryOf(kafka);
  return create({ metadataMaxAge: 300_000, allowAutoTopicCreation: false });
}

/** Calls `patch` with the cluster of each consumer or admin that this one client goes on to make. */
export function onEachCluster(kafka: Kafka, patch: (cluster: Cluster) => void): void {
  const [key, create] = clusterFactoryOf(kafka);
  Reflect.set(kafka, key, (options: object) => {
    const cluster = create(options);
    patch(cluster);
    return cluster;
  });
}

interface BrokerPool {
  createBroker: (options: object) => Broker;
  findConnectedBroker(): Promise<Broker>;
}

function poolOf(cluster: Cluster): BrokerPool {
  return Reflect.get(cluster, 'brokerPool') as BrokerPool;
}

/** Calls `patch` with each broker that the cluster goes on to find. */
export function onEachBroker(cluster: Cluster, patch: (broker: Broker) => void): void {
  const pool = poolOf(cluster);
  const create = pool.createBroker;
  pool.createBroker = (options): Broker => {
    const broker = create(options);
    patch(broker);
    return broker;
  };
}

export function anyBroker(cluster: Cluster): Promise<Broker> {
  return poolOf(cluster).findConnectedBroker();
}

/** `timestamp` is -1 for a partition's end, and -2 for its start. */
export function requestOffsets(leader: Broker, request: OffsetsRequest): Promise<OffsetsAnswer> {
  return (leader as unknown as BrokerInternals).listOffsets(request);
}

interface OffsetsRequest {
  readonly isolationLevel: number;
  readonly topics: { topic: string; partitions: { partition: number; timestamp: number }[] }[];
}

interface OffsetsAnswer {
  readonly responses: TopicOffsets[];
}

export async function createTopics(cluster: Cluster, topics: object[], timeout: number): Promise<void> {
  const controller = (await cluster.findControllerBroker()) as unknown as BrokerInternals;
  await controller.createTopics({ topics, timeout });
}

export async function leaveGroup(cluster: Cluster, groupId: string, memberId: string): Promise<void> {
  const coordinator = (await cluster.findGroupCoordinator({ groupId })) as unknown as BrokerInternals;
  await coordinator.leaveGroup({ groupId, memberId });
}

/** The error that kafkajs would throw for one of the protocol's codes. Its `type` is the code's name. */
export function errorOfCode(code: number): Error {
  return (errors as { createErrorFromCode(code: number): Error }).createErrorFromCode(code);
}

/** A message as it is fetched, before kafkajs drops those that are no events. */
export type FetchedRecord = KafkaMessage & {
  isControlRecord?: boolean;
  /** Each of its headers is one string. */
  readonly isText?: boolean;
  /** Missing in the formats from before transactions. */
  readonly batchContext?: { readonly producerId: string; readonly inTransaction: boolean };
};

/** `sized` is a partition's record batches, after their length as an int32. */
export function decodeRecords(sized: Buffer): Promise<FetchedRecord[]> {
  const decoder = new (Decoder as new (bytes: Buffer) => object)(sized);
  return (decodeMessages as (decoder: object) => Promise<FetchedRecord[]>)(decoder);
}

const API_KEYS = { Produce: 0, Fetch: 1, Metadata: 3 };
type Api = keyof typeof API_KEYS;

/** A request, and how to read its answer. `parse` throws the first error that it finds in what `decode` gave. */
export interface Exchange<Answer> {
  request: { apiVersion: number; encode(): Promise<{ buf: Buffer; buffer: Buffer }> };
  response: { decode(bytes: Buffer): Answer | Promise<Answer>; parse(answer: Answer): Answer | Promise<Answer> };
}

type Lookup = (apiKey: number, definition: unknown) => (options: object) => unknown;

interface BrokerInternals {
  readonly versions?: Record<number, { maxVersion: number } | undefined>;
  lookupRequest: Lookup;
  listOffsets(request: OffsetsRequest): Promise<OffsetsAnswer>;
  createTopics(request: object): Promise<unknown>;
  leaveGroup(request: { groupId: string; memberId: string }): Promise<unknown>;
  readonly connectionPool: { send(exchange: object): Promise<unknown> };
}

export function supports(broker: Broker, api: Api, version: number): boolean {
  return ((broker as unknown as BrokerInternals).versions?.[API_KEYS[api]]?.maxVersion ?? 0) >= version;
}

/** The exchange that kafkajs would make with this broker, to be changed and then sent. */
export function exchangeOf<Answer>(broker: Broker, api: Api, options: object): Exchange<Answer> {
  const { requests } = protocol as { requests: Record<Api, unknown> };
  const create = (broker as unknown as BrokerInternals).lookupRequest(API_KEYS[api], requests[api]);
  return create(options) as Exchange<Answer>;
}

export function setBody({ request }: Exchange<unknown>, body: Buffer, version = request.apiVersion): void {
  request.apiVersion = version;
  request.encode = () => Promise.resolve({ buf: body, buffer: body }); // As much of an Encoder as is read.
}

/** Resolves to the whole answer, with whatever errors it reports for single topics or partitions. */
export async function send<Answer>(broker: Broker, exchange: Exchange<Answer>): Promise<Answer> {
  const response = { ...exchange.response, parse: (answer: Answer): Answer => answer };
  try {
    return (await (broker as unknown as BrokerInternals).connectionPool.send({ ...exchange, response })) as Answer;
  } catch (error) {
    if ((error as Error).name === 'KafkaJSConnectionClosedError') await broker.disconnect(); // As kafkajs does.
    throw error;
  }
}
