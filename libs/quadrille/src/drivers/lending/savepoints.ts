/** Whoever sends statements: one lent connection. A handler has several once it uses the ORM that it has injected. */
export type Author = object;

export interface Savepoint {
  readonly name: string;
  readonly author: Author;
  /**
   * It stands for a nested transaction. Its author then expects a rollback to undo only its own work, and the handler
   * must not return while it is open. Otherwise it is a plain SQL savepoint.
   */
  readonly nested: boolean;
  /** Forgets the events that were sent since it began. */
  readonly forget: () => void;
  released: boolean;
  /** Another author has written since it began, so rolling back to it would undo more than its own work. */
  shared: boolean;
}

/**
 * One handler's savepoints. Their authors think that each has a connection of its own, so they may end them in any
 * order. Each method returns the SQL that does what it has noted.
 */
export class Savepoints {
  private readonly stack: Savepoint[] = [];
  private made = 0;

  get isEmpty(): boolean {
    return this.stack.length === 0;
  }

  /** Whether a nested transaction is open: of this author, if one is given. */
  hasNested(author?: Author): boolean {
    return this.stack.some((one) => one.nested && !one.released && one.author === (author ?? one.author));
  }

  begin(author: Author, nested: boolean, forget: () => void): [Savepoint, sql: string] {
    const name = `quadrille_${++this.made}`;
    const savepoint = { name, author, nested, forget, released: false, shared: false };
    this.stack.push(savepoint);
    return [savepoint, `SAVEPOINT ${name}`];
  }

  wrote(author: Author): void {
    for (const savepoint of this.stack) savepoint.shared ||= savepoint.nested && savepoint.author !== author;
  }

  /**
   * Ends a savepoint and its author's later ones. The database would also release those of other authors above it, so the
   * SQL waits until they have ended too.
   */
  release(savepoint: Savepoint): string | undefined {
    for (const one of this.from(savepoint)) one.released ||= one.author === savepoint.author;
    const [lowest] = this.stack.splice(this.stack.findLastIndex(({ released }) => !released) + 1);
    return lowest && `RELEASE SAVEPOINT ${lowest.name}`;
  }

  /** Ends it too. Undefined when that cannot be done without undoing another author's work. */
  rollBack(savepoint: Savepoint): string[] | undefined {
    const others = this.from(savepoint).some(({ author, released }) => author !== savepoint.author && !released);
    const release = this.release(savepoint);
    if (savepoint.shared || others) return undefined;
    savepoint.forget();
    return [`ROLLBACK TO ${savepoint.name}`, release!];
  }

  private from(savepoint: Savepoint): Savepoint[] {
    const at = this.stack.indexOf(savepoint);
    return at < 0 ? [] : this.stack.slice(at);
  }
}
