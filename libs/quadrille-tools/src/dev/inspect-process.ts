// Started by `inspectConfig`. It sends the path of each file that it reads, and then the result.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadConfig } from 'quadrille/config';
import { joinManifests, loadManifests } from 'quadrille/manifests';
import type { Depth, Inspection } from './inspect.js';

type Result = Omit<Inspection, 'files'>;

const [configFile, depth] = process.argv.slice(2) as [string, Depth];
const files = new Set<string>();

function note(file: string): void {
  if (!files.has(file)) process.send!(file);
  files.add(file);
}

async function inspect(): Promise<Result> {
  note(configFile);
  const config = await loadConfig(configFile);
  const services = Object.keys(config.services);
  if (depth === 'services')
    return { services, onMysql: services.filter((name) => config.services[name]!.dialect === 'mysql') };

  // The console runs the configuration's own code, such as its codecs. Of the services it knows only their manifests.
  const hash = createHash('sha256');
  for (const file of files) hash.update(readFileSync(file));
  for (const { manifest } of Object.values(config.services)) {
    if (typeof manifest === 'string') note(resolve(config.root, manifest));
  }
  const manifests = await loadManifests(config);
  joinManifests(manifests); // It throws what the console would.
  return { services, fingerprint: hash.update(JSON.stringify(manifests)).digest('hex') };
}

function finish(result: Result): void {
  process.send!(result, () => process.exit());
}

function fail(error: unknown): void {
  finish({ error: error instanceof Error ? error.message : String(error) });
}

registerHooks({
  resolve(specifier, context, next) {
    const resolved = next(specifier, context);
    const { url } = resolved;
    if (url.startsWith('file:') && !url.includes('/node_modules/')) note(fileURLToPath(url));
    return resolved;
  },
});
process.on('disconnect', () => process.exit()).on('uncaughtException', fail);
inspect().then(finish, fail);
