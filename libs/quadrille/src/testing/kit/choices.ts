/** A point at which a run could have gone several ways. */
export interface Choice {
  readonly among: readonly string[];
  readonly taken: number;
}

/** Answers one run's choices from a script, and with the first alternative once that has run out. */
export class Chooser {
  readonly made: Choice[] = [];

  constructor(private readonly script: readonly number[] = []) {}

  /** Stories tell the label of the alternative that was taken, unless it is empty. */
  choose(among: readonly string[]): number {
    if (among.length === 0) throw new TypeError('There is nothing to choose from.');
    if (among.length === 1) return 0;
    const wanted = this.script[this.made.length] ?? 0;
    // A replay code may be older than the services.
    const taken = wanted < among.length ? wanted : 0;
    this.made.push({ among, taken });
    return taken;
  }
}

/**
 * The scripts that follow a run up to a choice which its own script left open, and differ there. To run those, and then
 * theirs, is to run every way once.
 */
export function otherScripts(script: readonly number[], made: readonly Choice[]): number[][] {
  const taken = made.map((choice) => choice.taken);
  return made.flatMap(({ among }, at) =>
    at < script.length ? [] : among.slice(1).map((_, other) => [...taken.slice(0, at), other + 1]),
  );
}
