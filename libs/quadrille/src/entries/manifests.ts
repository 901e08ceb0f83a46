export { checkChoreography, warningsOf } from '../tools/check/check.js';
export type { Finding, Place, Rule } from '../tools/check/finding.js';
export type { Choreography, EventNode, HandlerNode, SagaNode, Wait } from '../tools/manifest/choreography.js';
export { readManifest } from '../tools/manifest/from-file.js';
export { joinManifests } from '../tools/manifest/join.js';
export { loadManifests } from '../tools/manifest/load.js';
export type {
  CueManifest,
  EventManifest,
  HandlerManifest,
  JsonSchema,
  Manifest,
  SagaManifest,
} from '../model/manifest.js';
