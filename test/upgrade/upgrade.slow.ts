import { buildCommit, hasCommit, RELEASED } from '#stack';
import { MIGRATIONS } from '../../libs/quadrille/src/drivers/postgres/migrations.js';
import { tempFolder } from '../library/support/operator.js';
import { type Rig, scenario } from '../library/support/rig.js';
import { CURRENT, launch } from './support/launch.js';
import { load, RECORDED_BACKUP } from './support/recording.js';
import { begin, expectInFlight, finish } from './support/stories.js';

const TIMEOUT = 240_000;
const RELEASED_SCHEMA = 1;

const schemaVersion = (rig: Rig) => rig.count('quadrille.migrations');

async function upgrade(rig: Rig, options?: { restored: boolean }) {
  expect(await schemaVersion(rig)).toBe(RELEASED_SCHEMA);
  await expectInFlight(rig, options);
  await finish(rig, CURRENT, options);
  expect(await schemaVersion(rig)).toBe(MIGRATIONS.length);
}

describe(`from a recording of ${RELEASED}`, () => {
  scenario(
    'finishes the sagas in its database and topics',
    async (rig) => {
      await load(rig);
      await upgrade(rig);
    },
    TIMEOUT,
  );

  scenario(
    'restores its backup, and finishes the sagas in it',
    async (rig) => {
      await rig.sql('DROP TABLE notes');
      const operator = await launch(rig, CURRENT);
      await operator.call('restore', RECORDED_BACKUP);
      await operator.kill();
      await upgrade(rig, { restored: true });
    },
    TIMEOUT,
  );
});

const describeWithHistory = (await hasCommit(RELEASED)) ? describe : describe.skip;

describeWithHistory(`with ${RELEASED} built from the history`, () => {
  let building: ReturnType<typeof buildCommit> | undefined;
  const released = async () => (await (building ??= buildCommit(RELEASED))).root;

  scenario(
    'finishes the sagas that it was killed in the middle of',
    async (rig) => {
      await begin(rig, await released(), await tempFolder(rig));
      await upgrade(rig);
    },
    TIMEOUT,
  );

  scenario(
    'can be rolled back: the release starts on the new schema, and finishes the sagas of the current build',
    async (rig) => {
      const first = await launch(rig, await released());
      await first.call('open');
      await first.kill();
      await begin(rig, CURRENT, await tempFolder(rig));
      expect(await schemaVersion(rig)).toBe(MIGRATIONS.length);
      await expectInFlight(rig);
      await finish(rig, await released());
    },
    TIMEOUT,
  );
});
