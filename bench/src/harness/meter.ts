// Loaded into a process with `--import`, it counts what that process asks of Postgres and Kafka. It goes by `pg` and
// kafkajs alone, so it measures any commit and any peer alike. `Meters` in counts.ts is the other end.
import { renameSync, writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import pg from 'pg';
import { type Counts, METER_SIGNAL, NO_COUNTS } from './counts.js';

type Method<This, Argument> = (this: This, argument: Argument, ...rest: unknown[]) => unknown;

const { METER_FILE, METER_PROFILE } = process.env;
const counts: Record<keyof Counts, number> = { ...NO_COUNTS };

function before<This extends object, Argument>(target: This, name: string, observe: Method<This, Argument>): void {
  const method = Reflect.get(target, name) as Method<This, Argument>;
  Reflect.set(target, name, function (this: This, argument: Argument, ...rest: unknown[]): unknown {
    observe.call(this, argument);
    return method.call(this, argument, ...rest);
  });
}

before(pg.Connection.prototype, 'attachListeners', function (socket: Socket): void {
  for (const write of ['_write', '_writev']) before(socket, write, () => counts.roundTrips++);
  let last = '';
  this.on('commandComplete', ({ text }: { text: string }) => {
    counts.statements++;
    if ((last = text) === 'COMMIT') counts.commits++;
  });
  this.on('readyForQuery', ({ status }: { status: string }) => {
    if (status === 'I' && last !== 'COMMIT' && last !== 'ROLLBACK') counts.commits++;
  });
});

const KafkaConnection = createRequire(import.meta.url)('kafkajs/src/network/connection.js') as { prototype: object };
before(KafkaConnection.prototype, 'send', () => counts.kafkaRequests++);

let profiler: Session | undefined;

/** Each reading ends one profile and begins the next, so the file has what ran between the last two. */
async function profile(file: string): Promise<void> {
  if (profiler) writeFileSync(file, JSON.stringify((await profiler.post('Profiler.stop')).profile));
  else {
    (profiler = new Session()).connect();
    await profiler.post('Profiler.enable');
  }
  await profiler.post('Profiler.start');
}

async function report(file: string): Promise<void> {
  if (METER_PROFILE) await profile(join(METER_PROFILE, `${file.split('/').at(-1)}.cpuprofile`));
  writeFileSync(`${file}.draft`, JSON.stringify(counts));
  renameSync(`${file}.draft`, file);
}

if (METER_FILE) process.on(METER_SIGNAL, () => void report(METER_FILE));
