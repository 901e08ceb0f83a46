// `npm run test:upgrade:record` writes recordings/ anew. It needs the release in the history, and pg_dump 17 on the PATH.
import { rm } from 'node:fs/promises';
import { buildCommit, RELEASED } from '#stack';
import { scenario } from '../library/support/rig.js';
import { RECORDED_BACKUP, RECORDING, save } from './support/recording.js';
import { begin, expectInFlight } from './support/stories.js';

scenario(
  `records what ${RELEASED} leaves in flight`,
  async (rig) => {
    const { root } = await buildCommit(RELEASED);
    await rm(RECORDING, { recursive: true, force: true });
    await begin(rig, root, RECORDED_BACKUP);
    await expectInFlight(rig);
    await save(rig);
  },
  240_000,
);
