import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writePrivateJson } from './private-file.js';

/** A random secret that is made on first use, and is the same for as long as the data folder lives. */
export function secret(dataDir: string, name: string, bytes = 24): string {
  const file = join(dataDir, 'secrets.json');
  const secrets = existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8')) as Record<string, string>) : {};
  if (secrets[name] === undefined) {
    secrets[name] = randomBytes(bytes).toString('hex');
    writePrivateJson(file, secrets);
  }
  return secrets[name];
}
