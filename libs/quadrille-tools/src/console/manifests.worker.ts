import { Logger } from '@nestjs/common';
import { parentPort, workerData } from 'node:worker_threads';
import { loadConfig } from 'quadrille/config';
import { loadManifests } from 'quadrille/manifests';

// Nest warns of clashes between modules that share only this thread, and are never started in it.
Logger.overrideLogger(['error', 'fatal']);
parentPort?.postMessage(await loadManifests(await loadConfig(workerData as string | undefined)));
