import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { findEvents, readTimelines } from 'quadrille/history';
import { joinManifests } from 'quadrille/manifests';
import { planRepair, readRepair, type RepairRequest } from 'quadrille/operations';
import { Participant } from '../../../libs/quadrille/src/engine/participant.js';
import { manifestOf } from '../../../libs/quadrille/src/tools/manifest/from-declarations.js';
import { manifestText } from '../../../libs/quadrille/src/tools/manifest/to-file.js';
import { eventually } from '../../support/eventually.js';
import { systemOf, tempFolder, terminal } from './operator.js';
import { dance, type Program } from './program.js';
import type { Rig } from './rig.js';

/** Starts the rig's service, with what an operator has for it. The tools know it only by its exported manifest. */
export async function repairable(rig: Rig, program: Partial<Program>, hidden?: Record<string, string[]>) {
  const service = await rig.start({ retry: { attempts: 1 }, ...program });
  const { declarations } = service.app.get(Participant).options.registry;
  const { context, codecs, sagas = [dance] } = program;
  const manifest = manifestOf({ identity: { service: 'dancer', sagas, context }, declarations });
  const path = join(await tempFolder(rig), 'dancer.json');
  await writeFile(path, manifestText(manifest));

  const system = systemOf(rig, { codecs });
  const options = { choreography: joinManifests([manifest]), hidden };
  const config = { services: { dancer: { database: rig.database, manifest: path } }, kafka: rig.kafka, hidden };
  const plan = (request: RepairRequest) => planRepair(system, request, options);
  const finished = (id: string) =>
    eventually(async () => {
      const { items } = (await readRepair(system, id, hidden))!;
      expect(items.filter(({ state }) => state === 'pending')).toEqual([]);
      return items;
    });

  return {
    ...service,
    ...{ system, options, config, plan, finished },
    quadrille: await terminal(rig, config),
    /** Resolves to its items, once the service has carried it out. */
    repair: async (request: RepairRequest) =>
      finished((await (await plan(request)).apply({ who: 'ada', why: 'a bug' })).id),
    async timeline(id: string) {
      const events = await findEvents({ kafka: rig.kafka, codecs, ...options }, id);
      return (await readTimelines(system, new Map([[id, events]]), options))[0]!;
    },
  };
}
