import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { loadConfig, type QuadrilleConfig } from 'quadrille/config';
import { type Choreography, joinManifests, type Manifest } from 'quadrille/manifests';
import { SetupError } from '../setup-error.js';

/** The system that a console watches. */
export interface Subject {
  readonly config: QuadrilleConfig;
  readonly choreography: Choreography;
}

export async function loadSubject(configFile?: string): Promise<Subject> {
  try {
    const config = await loadConfig(configFile);
    // Reading manifests imports every service's code. In a worker, none of it stays in memory.
    const worker = new Worker(new URL('./manifests.worker.js', import.meta.url), { workerData: configFile });
    const [manifests] = (await once(worker, 'message')) as [Manifest[]];
    await worker.terminate();
    return { config, choreography: joinManifests(manifests) };
  } catch (error) {
    throw new SetupError((error as Error).message, { cause: error });
  }
}
