import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { freePort, isFree } from '../processes/ports.js';
import { writePrivate, writePrivateJson } from '../processes/private-file.js';
import { SetupError } from '../setup-error.js';
import { linesOf, type Settings } from './settings.js';

const FLAGS = { postgres: '--postgres-port', mysql: '--mysql-port', kafka: '--kafka-port', console: '--port' };
const NAMES = { postgres: 'Postgres', mysql: 'MySQL', kafka: 'Kafka', console: 'The console' };

const port = z.int().min(1).max(65_535);
const KEPT = z.object({
  ports: z.object({ postgres: port, mysql: port.optional(), kafka: port, console: port }),
  token: z.string().min(32),
  /** Those of the configuration when it last loaded. */
  services: z.array(z.string()),
  onMysql: z.array(z.string()).optional(),
});

/** What stays the same from one run to the next. */
export type Kept = z.infer<typeof KEPT>;
type Ports = Kept['ports'];

/** The `.quadrille` folder of a project. Only whoever holds its lock may write to it. */
export class DevFolder {
  constructor(readonly path: string) {}

  /** Nothing, if the file is missing or damaged: all of it can be chosen again. */
  read(): Kept | undefined {
    try {
      return KEPT.parse(JSON.parse(readFileSync(join(this.path, 'kept.json'), 'utf8')));
    } catch {
      return undefined;
    }
  }

  /** Settles the ports and the token. A port that was asked for must be free; one that was only kept may move. */
  async prepare(asked: Partial<Ports>, say: (message: string) => void): Promise<Kept> {
    for (const file of ['.gitignore', '.npmignore']) writeFileSync(join(this.path, file), '*\n');
    const last = this.read();
    const ports: Partial<Ports> = {};
    for (const server of Object.keys(FLAGS) as (keyof Ports)[]) {
      const wanted = asked[server] ?? last?.ports[server];
      const others = Object.values({ ...asked, ...ports, [server]: undefined });
      if (wanted !== undefined && !others.includes(wanted) && (await isFree(wanted))) {
        ports[server] = wanted;
      } else if (asked[server] !== undefined) {
        throw new SetupError(`Port ${wanted} is taken, or not yours to use: give another ${FLAGS[server]}.`);
      } else {
        ports[server] = await freePort();
        if (wanted) say(`${NAMES[server]} moves to port ${ports[server]}, since ${wanted} is taken.`);
      }
    }
    const kept = { token: randomBytes(24).toString('hex'), services: [], ...last, ports: ports as Ports };
    writePrivateJson(join(this.path, 'kept.json'), kept);
    return kept;
  }

  /** Deletes the databases and topics. The ports and secrets stay, so the settings do not change. */
  wipe(): void {
    // secrets.json names Kafka's volume, if it runs in Docker.
    for (const name of ['postgres/data', 'mysql/data', 'kafka', 'secrets.json']) {
      rmSync(join(this.path, name), { recursive: true, force: true });
    }
  }

  /** Writes `env` with every setting, and `<service>.env` with that service's. */
  publish(kept: Kept, { variables, databases, brokers }: Settings): void {
    const files = new Map([['env', variables]]);
    for (const [service, DATABASE_URL] of Object.entries(databases)) {
      files.set(`${service}.env`, { DATABASE_URL, KAFKA_BROKERS: brokers.join(',') });
    }
    for (const name of readdirSync(this.path)) {
      if (name.endsWith('.env') && !files.has(name)) rmSync(join(this.path, name));
    }
    for (const [name, values] of files) writePrivate(join(this.path, name), `${linesOf(values).join('\n')}\n`);
    const services = Object.keys(databases);
    const onMysql = services.filter((name) => databases[name]!.startsWith('mysql:'));
    writePrivateJson(join(this.path, 'kept.json'), { ...kept, services, onMysql });
  }
}
