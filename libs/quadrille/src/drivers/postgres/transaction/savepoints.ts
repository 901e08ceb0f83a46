import type { Effects } from '../../../engine/transaction/effects.js';

/** Whoever sends statements: one TypeORM query runner. A handler has several once it uses injected repositories. */
export type Author = object;

export interface Savepoint {
  readonly name: string;
  readonly author: Author;
  /** How many effects there were when it began. */
  readonly effects: number;
  released: boolean;
  /** Another author has written since it began, so rolling back to it would undo more than its own work. */
  shared: boolean;
}

/**
 * One handler's nested transactions. Their authors think that each has a connection of its own, so they may end them in
 * any order. Each method returns the SQL that does what it has noted.
 */
export class Savepoints {
  private readonly stack: Savepoint[] = [];
  private made = 0;

  constructor(private readonly effects: Effects) {}

  get open(): Savepoint[] {
    return this.stack.filter(({ released }) => !released);
  }

  begin(author: Author): [Savepoint, sql: string] {
    const name = `quadrille_${++this.made}`;
    const savepoint = { name, author, effects: this.effects.length, released: false, shared: false };
    this.stack.push(savepoint);
    return [savepoint, `SAVEPOINT ${name}`];
  }

  wrote(author: Author): void {
    for (const savepoint of this.stack) savepoint.shared ||= savepoint.author !== author;
  }

  /** Releasing a savepoint releases those above it, so one that is not on top waits for them. */
  release(savepoint: Savepoint): string | undefined {
    savepoint.released = true;
    const [lowest] = this.stack.splice(this.stack.findLastIndex(({ released }) => !released) + 1);
    return lowest && `RELEASE ${lowest.name}`;
  }

  /** Undefined when that cannot be done without undoing another author's work. */
  rollBack(savepoint: Savepoint): string | undefined {
    const exclusive = !savepoint.shared && this.open.at(-1) === savepoint;
    const release = this.release(savepoint);
    if (!exclusive) return undefined;
    this.effects.truncate(savepoint.effects);
    return `ROLLBACK TO ${savepoint.name}; ${release}`;
  }
}
