import { resolve } from 'node:path';
import type { LoadedConfig, ServiceConfig } from '../config/config.js';
import { skippingValidation } from '../config/validation.js';
import { manifestOf } from './from-declarations.js';
import { readManifest } from './from-file.js';
import type { Manifest } from './manifest.js';

/** The manifest of every service in the configuration, in its order. No server has to run. */
export async function loadManifests({ services, root }: LoadedConfig): Promise<Manifest[]> {
  const manifests: Manifest[] = [];
  for (const [name, service] of Object.entries(services)) {
    const manifest = await loadManifest(name, service, root);
    if (manifest.service !== name) {
      throw new Error(
        `The configuration lists ${name}, and that service calls itself ${manifest.service}; use one name.`,
      );
    }
    manifests.push(manifest);
  }
  return manifests;
}

async function loadManifest(name: string, service: ServiceConfig, root: string): Promise<Manifest> {
  if (service.manifest !== undefined) return readManifest(resolve(root, service.manifest));
  if (!service.module) throw new Error(`The service ${name} needs a "module" or a "manifest" in the configuration.`);
  const { readModule, rootModuleOf } = await import('./nest-module.js');
  return skippingValidation(root, async () => manifestOf(await readModule(await rootModuleOf(name, service))));
}
