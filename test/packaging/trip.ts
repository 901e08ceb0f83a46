// Part of packages.slow.ts, whose tarball it installs: the trip and Avro examples, as their READMEs say.
import { copyFileSync, cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { freePort } from '#stack';
import { createDatabase, kafkaForTest } from '../support/servers.js';
import { scriptOf } from './guide.js';
import { blocksOf } from './markdown.js';
import { OLDEST_NODE, type Sandbox, type Settings } from './sandbox.js';

const TIMEOUT = 900_000;
const README = 'examples/trip/README.md';
const SERVICES = ['trips', 'flights', 'hotels', 'payments'];

export function describeTrip(sandbox: Sandbox, tarball: () => string): void {
  const copyOf = (example: string, name = example): string => {
    const folder = sandbox.folder(name);
    cpSync(`examples/${example}`, folder, { recursive: true, filter: (path) => !/\/(node_modules|dist)$/.test(path) });
    copyFileSync(tarball(), join(folder, basename(tarball())));
    return folder;
  };
  const kafka = (): Settings => {
    const { brokers, prefix } = kafkaForTest();
    return { KAFKA_BROKERS: brokers.join(','), KAFKA_PREFIX: prefix };
  };

  describe('the trip example, on Node 22', () => {
    let project: string;
    let node: Settings;

    beforeAll(async () => {
      node = await sandbox.node(OLDEST_NODE.command);
      project = copyOf('trip');
      await sandbox.run(project, 'npm install && npm run build', node);
    }, TIMEOUT);

    it.concurrent(
      'passes its tests, its check and its simulation, and has docs',
      async () => {
        const output = await sandbox.run(project, scriptOf(blocksOf(README, '## Test it', '## Run it')), node);
        for (const line of [/ pass 7$/m, 'No problems in 4 services', '7 passed, 0 failed'])
          expect(output).toMatch(line);
        const pages = await sandbox.run(project, 'npx quadrille docs && cat docs/choreography/{README,*/*}.md', node);
        const notes = [
          'Upgrades 1 earlier version',
          'Travels as',
          'Its context has `tenant`',
          'once all have come',
          'hotels undoes its task',
          'Gives up with `hotel.refused`. At most 10 at once. At most 5 a second.',
          'Runs at `0 3 * * *`',
          'Awaits the end of `booking`',
        ];
        for (const note of notes) expect(pages).toContain(note);
      },
      TIMEOUT,
    );

    it.concurrent(
      'books and undoes trips on Kafka',
      async () => {
        const databases = await Promise.all(
          SERVICES.map(async (name) => [`${name.toUpperCase()}_DATABASE_URL`, await createDatabase()]),
        );
        const script = scriptOf(blocksOf(README, '## Run it'), {
          3001: String(await freePort()),
          3002: String(await freePort()),
        });
        const trace = await sandbox.run(project, `${script}\nnpx quadrille trace recurring.Payments.settle`, {
          ...node,
          ...kafka(),
          ...Object.fromEntries(databases),
        });
        for (const text of [
          'booking porto: compensated',
          'context {"tenant":"acme","user":"[hidden]"}',
          '"card":"[hidden]"',
          'Hotels.book: gave up',
          'Payments.settle runs at 0 3 * * *',
        ])
          expect(trace).toContain(text);
        for (const name of SERVICES)
          expect(readFileSync(join(project, `${name}.log`), 'utf8')).not.toMatch(/ERROR|Error:/);
      },
      TIMEOUT,
    );

    it.concurrent(
      'has a planted bug found by check, and another by simulate',
      async () => {
        const planted = copyOf('trip', 'planted');
        symlinkSync(join(project, 'node_modules'), join(planted, 'node_modules'));
        const plant = (file: string, right: string, wrong: string) => {
          const text = readFileSync(join(planted, 'src', file), 'utf8');
          expect(text).toContain(right);
          writeFileSync(join(planted, 'src', file), text.replace(right, wrong));
        };
        plant('hotels.ts', 'task.undoes.idempotencyKey', 'task.idempotencyKey');
        plant('payments.ts', '@Task({ on: TripCancelled, undoes: TripPriced })', '');
        await expect(sandbox.run(planted, 'npx quadrille check', node)).rejects.toThrow(
          /no-compensation +payments: Payments.authorise/,
        );
        await expect(sandbox.run(planted, 'npx quadrille simulate "a hotel never answers"', node)).rejects.toThrow(
          'Not true: only a confirmed trip keeps its rooms',
        );
      },
      TIMEOUT,
    );
  });

  describe('the Avro example', () => {
    it(
      "reads and writes what Confluent's client does",
      async () => {
        const settings = {
          ...(await sandbox.node(OLDEST_NODE.command)),
          ...kafka(),
          DATABASE_URL: await createDatabase(),
        };
        expect(await sandbox.run(copyOf('avro'), 'npm install && npm test', settings)).toMatch(/ pass 1$/m);
      },
      TIMEOUT,
    );
  });
}
