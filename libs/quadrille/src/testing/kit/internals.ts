import type { Service } from './service.js';
import type { ServiceKit } from './system.js';

/** What the kit's own services can do, and a user's cannot. */
export interface Internals {
  /** Gives the index of one label. A simulation tries each, and a plain world takes the first. */
  choose(labels: readonly string[]): number;
  /** Those that have started. */
  services(): readonly Service[];
  /** Has the service read plain JSON whatever the sender's codec, and spares it crashes, repeats and overlaps. */
  markAsStandIn(): void;
}

export const INTERNALS = Symbol('internals');

export function internalsOf(kit: ServiceKit): Internals {
  if (!(INTERNALS in kit)) throw new TypeError('A stand-in needs the very kit that its function is given.');
  return kit[INTERNALS] as Internals;
}
