import { existsSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writePrivateJson } from '../processes/private-file.js';
import type { Settings } from './settings.js';

/** Writes the file in which the library's other commands find the running servers, and gives its path. */
export function announce(dataDir: string, configFile: string | undefined, settings: Settings): string {
  const real = configFile && existsSync(configFile) ? realpathSync(configFile) : undefined;
  writePrivateJson(fileIn(dataDir), { pid: process.pid, configFile: real, ...settings });
  return fileIn(dataDir);
}

export function withdraw(dataDir: string): void {
  rmSync(fileIn(dataDir), { force: true });
}

function fileIn(dataDir: string): string {
  return join(dataDir, 'run', 'dev.json');
}
