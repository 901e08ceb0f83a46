import type { Abstract, INestApplication, Type } from '@nestjs/common';
import type { TablesState } from '../kit/parts/database.js';
import { Fake } from '../kit/parts/fake.js';
import type { Part } from '../kit/parts/part.js';
import { RunningScene } from '../kit/running-scene.js';
import type { RunningSystem } from '../kit/running-system.js';
import type { State } from '../kit/state.js';
import { jsonOf } from '../kit/trace.js';

/** By a database's rows, the time and the query. */
export type Answers = Map<string, Promise<object[]>>;

/** Most endings differ in few of their databases, so this asks each question of each snapshot once. */
export class RememberingScene extends RunningScene {
  /** It has given out something that may use a database by itself. */
  hasStrayed = false;
  private readonly loading = new Map<Part, Promise<void>>();

  constructor(
    running: RunningSystem,
    state: State,
    private readonly answers: Answers,
  ) {
    super(running, state);
  }

  get fakes(): Fake[] {
    return [...this.state.snapshots.keys()].filter((part) => part instanceof Fake);
  }

  override get<T>(token: Type<T> | Abstract<T> | string | symbol, service?: string): T {
    const { hasStrayed } = this;
    const found = super.get(token, service);
    this.hasStrayed = hasStrayed || !this.fakes.some(({ target }) => target === found);
    return found;
  }

  override app(service: string): INestApplication {
    this.hasStrayed = true;
    return super.app(service);
  }

  override async query<Row>(name: string, sql: string, values?: unknown[]): Promise<Row[]> {
    const { snapshots, now } = this.state;
    const database = this.databaseOf(name);
    const snapshot = snapshots.get(database) as TablesState;
    const question = `${name} ${snapshot.id} ${now} ${sql} ${jsonOf(values)}`;
    if (!this.answers.has(question)) {
      const loaded = this.loading.get(database) ?? database.load(snapshot, now);
      this.loading.set(database, loaded);
      this.answers.set(
        question,
        loaded.then(() => database.peek<object>(sql, values)),
      );
    }
    return (await this.answers.get(question)!).map(copyOf) as Row[];
  }

  protected override noteUse(): void {}
}

/** An invariant may change what it is given. `structuredClone` would turn buffers and intervals into other things. */
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (typeof value !== 'object' || value === null || value.constructor?.name !== 'Object') return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, copyOf(field)]));
}
