import { Logger } from '@nestjs/common';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { followTopics } from 'quadrille/history';
import { openMonitor } from 'quadrille/operations';
import { SetupError } from '../setup-error.js';
import { createApp } from './app.js';
import { openArchive } from './archive/database.js';
import { prune } from './archive/prune.js';
import { repairFollower } from './archive/repairs.js';
import { reviewSagas } from './archive/review.js';
import { store } from './archive/store.js';
import type { Context } from './context.js';
import { type Readiness, readinessOf } from './health/readiness.js';
import type { Options } from './options.js';
import { repeat } from './periodic.js';
import type { Subject } from './subject.js';

const REVIEW_INTERVAL = 1000;
const REPAIRS_INTERVAL = 2000;
const READINESS_INTERVAL = 2000;
const PRUNE_INTERVAL = 600_000;

export interface RunningConsole {
  readonly url: string;
  readonly context: Context;
  stop(): Promise<void>;
}

/** Starts archiving the topics, looking for stuck sagas, and serving the pages. It does not wait for Kafka. */
export async function startConsole(subject: Subject, options: Options): Promise<RunningConsole> {
  const { config, choreography } = subject;
  const { kafka, hidden, codecs } = config;
  if (!kafka?.brokers.length) throw new SetupError('The configuration has no "kafka.brokers".');
  const { db, archiveId } = await openArchive(options.database);

  const server = createServer();
  await once(server.listen(options.port, options.host), 'listening').catch(async (error: NodeJS.ErrnoException) => {
    await db.end();
    throw new SetupError(`Port ${options.port} of ${options.host} cannot be used (${error.code}): set PORT or HOST.`);
  });
  const host = options.host.includes(':') ? `[${options.host}]` : options.host;
  const url = options.url ?? new URL(`http://${host}:${(server.address() as AddressInfo).port}`).origin;

  const databases = Object.entries(config.services).flatMap(([name, { database, schema }]) =>
    database ? [[name, { connectionString: database, schema }] as const] : [],
  );
  const system = openMonitor({ databases: Object.fromEntries(databases), kafka, codecs, hidden });
  // The group is named after the archive, so that a new database reads the topics from their start.
  const follower = followTopics({ kafka, choreography, hidden, codecs }, `quadrille-console.${archiveId}`, (events) =>
    store(db, choreography, events, options.stuckAfter),
  );
  const readiness = new Map<string, Readiness>();
  const context: Context = { ...subject, options, db, system, follower, readiness };
  const chores = [
    repeat('review the sagas', REVIEW_INTERVAL, () => reviewSagas(context)),
    repeat('follow the repairs', REPAIRS_INTERVAL, repairFollower(context)),
    ...Object.entries(config.services).flatMap(([name, { health }]) =>
      health
        ? repeat(`ask ${name}`, READINESS_INTERVAL, async () => readiness.set(name, await readinessOf(health)))
        : [],
    ),
    repeat('prune the archive', PRUNE_INTERVAL, () => prune(db, options.retention)),
  ];
  server.on('request', createApp(context, url));
  new Logger('Http').log(`Listening on ${url}`);

  return {
    url,
    context,
    async stop(): Promise<void> {
      const closed = once(server.close(), 'close');
      await Promise.all([follower.stop(), ...chores.map((stop) => stop())]);
      server.closeAllConnections();
      await closed;
      await Promise.all([system.close(), db.end()]);
    },
  };
}
