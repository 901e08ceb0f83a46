import { joinNameOf } from '../../model/handlers/declarations.js';
import type { HandlerManifest } from '../../model/manifest.js';

export type {
  CueManifest,
  EventManifest,
  HandlerManifest,
  JsonSchema,
  Manifest,
  SagaManifest,
} from '../../model/manifest.js';

export { sentBy } from '../../model/manifest.js';

/** The events that a handler takes in: its own, and the endings of the sagas that it awaits. */
export function readBy(
  { on, awaits = [] }: Pick<HandlerManifest, 'on' | 'awaits'>,
  sagas: readonly { readonly name: string; readonly endsWith: readonly string[] }[],
): string[] {
  return [...on, ...sagas.filter(({ name }) => awaits.includes(name)).flatMap(({ endsWith }) => endsWith)];
}

/** What `undoes` knows a step or task by. */
export function undoneAs({ on }: Pick<HandlerManifest, 'on'>): string {
  return joinNameOf(on);
}
