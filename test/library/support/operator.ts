import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import type { QuadrilleConfig } from 'quadrille/config';
import { openSystem, type SystemOptions } from 'quadrille/operations';
import type { Rig } from './rig.js';

const BIN = join(import.meta.dirname, '../../../libs/quadrille/bin/quadrille.js');

/** The rig's service as operations see it, unless told otherwise. */
export function systemOf(rig: Rig, options: Partial<SystemOptions> = {}) {
  const system = openSystem({ databases: { dancer: rig.database }, kafka: rig.kafka, ...options });
  rig.defer(() => system.close());
  return system;
}

const byTest = (action: 'retry' | 'discard') => ({ id: randomUUID(), action, who: 'a test', why: null });

/** By the store's own ids, with no tools in between. */
export const retryDeadLetters = (rig: Rig, ids: string[]) =>
  systemOf(rig).repairs.get('dancer')!.retryDeadLetters(ids, byTest('retry'));
export const discardDeadLetters = (rig: Rig, ids: string[]) =>
  systemOf(rig).repairs.get('dancer')!.discardDeadLetters(ids, byTest('discard'));

export async function query(database: string, text: string) {
  const client = new pg.Client(database);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

export async function tempFolder(rig: Rig) {
  const folder = await mkdtemp(join(tmpdir(), 'quadrille-operations-'));
  rig.defer(() => rm(folder, { recursive: true }));
  return folder;
}

/** Runs the built `quadrille` command in a folder whose configuration names the rig's service. */
export async function terminal(rig: Rig, options: Partial<QuadrilleConfig> & { database?: string } = {}) {
  const { database = rig.database, ...rest } = options;
  const cwd = await tempFolder(rig);
  const config = { services: { dancer: { database } }, kafka: rig.kafka, ...rest };
  await writeFile(join(cwd, 'quadrille.config.mjs'), `export default ${JSON.stringify(config)};`);
  return (...args: string[]) =>
    new Promise<{ code: unknown; text: string }>((resolve) => {
      execFile(process.execPath, [BIN, ...args], { cwd }, (error, stdout, stderr) =>
        resolve({ code: error?.code ?? 0, text: stdout + stderr }),
      );
    });
}
