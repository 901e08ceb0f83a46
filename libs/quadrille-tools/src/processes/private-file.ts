import { renameSync, writeFileSync } from 'node:fs';

/** Writes JSON that only its owner can read, and that no reader sees half written. */
export function writePrivateJson(path: string, value: unknown): void {
  writeFileSync(`${path}.draft`, `${JSON.stringify(value, null, 2)}\n`, { mode: 0o600, flush: true });
  renameSync(`${path}.draft`, path);
}
