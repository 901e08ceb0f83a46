import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { parseText } from '../../model/events/json.js';
import { describe } from '../../util/errors.js';
import { shown } from '../../util/wording.js';
import { parseManifest, readManifest } from './from-file.js';
import { readJsonFile } from './json-file.js';
import type { HandlerManifest, Manifest } from './manifest.js';

/** The text of a manifest file. It throws rather than give one that would be read back as anything else. */
export function manifestText(manifest: Manifest): string {
  const { service, sagas, context, handlers, events } = manifest;
  const text = JSON.stringify({ service, sagas, context, handlers: handlers.map(writtenForm), events }, null, 2);
  try {
    const readBack = parseManifest('its manifest', parseText(text));
    if (!isDeepStrictEqual(plain(readBack), plain(manifest))) throw new Error('it would not be read back the same');
  } catch (cause) {
    throw new Error(`Cannot export ${service}: ${describe(cause).replace(/\.$/, '')}.`, { cause });
  }
  return `${text}\n`;
}

/** As a person would write it. */
function writtenForm(handler: HandlerManifest): object {
  const { kind, on, join, undoes } = handler;
  const written = {
    ...handler,
    on: kind === 'subscription' || join ? on : on[0],
    undoes: undoes?.includes('+') ? undoes.split('+') : undoes,
  };
  const isDefault = (field: string, value: unknown): boolean =>
    field !== 'awaits' && Array.isArray(value) && value.length === 0;
  return Object.fromEntries(Object.entries(written).filter(([field, value]) => !isDefault(field, value)));
}

/** Whether a file says just this, however a formatter or Git has laid it out since. */
export function holdsManifest(path: string, manifest: Manifest): boolean {
  try {
    return isDeepStrictEqual(plain(readManifest(path)), plain(manifest));
  } catch {
    return false;
  }
}

export function writeManifest(path: string, manifest: Manifest): void {
  const text = manifestText(manifest);
  if (existsSync(path) && isForeign(path, manifest.service)) {
    throw new Error(`${shown(path)} is not a manifest of ${manifest.service}; move it, or name another file.`);
  }
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** A file that is no longer JSON, as after a merge, may be replaced. */
function isForeign(path: string, service: string): boolean {
  try {
    return !v.is(v.object({ service: v.literal(service) }), readJsonFile(path, v.unknown()));
  } catch {
    return false;
  }
}

function plain(manifest: Manifest): unknown {
  return JSON.parse(JSON.stringify(manifest));
}
