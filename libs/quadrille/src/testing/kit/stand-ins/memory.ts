import type { PoolClient } from 'pg';
import { fingerprint } from '../parts/part.js';

export const TABLE = 'CREATE TABLE memory (saga text PRIMARY KEY, json text NOT NULL)';

export interface Remembered {
  readonly type: string;
  readonly data: unknown;
  readonly how: 'read' | 'emitted' | 'scheduled';
  /** Names the request that it is, or is part of the answer to. */
  readonly request: string;
  /** It was scheduled when the saga had ended already. */
  readonly late?: boolean;
}

/** All that a stand-in knows of one saga. It is in the stand-in's database, so the kit saves it and puts it back. */
export class Memory {
  private constructor(
    readonly events: Remembered[] = [],
    readonly marks: string[] = [],
  ) {}

  static empty(): Memory {
    return new Memory();
  }

  static async load(client: PoolClient, saga: string): Promise<Memory> {
    const { rows } = await client.query<{ json: string }>('SELECT json FROM memory WHERE saga = $1', [saga]);
    return new Memory(...(JSON.parse(rows[0]?.json ?? '[]') as [Remembered[]?, string[]?]));
  }

  /** Sorted, so that two orders of the same events leave the same state. */
  async save(client: PoolClient, saga: string): Promise<void> {
    const events = this.events.map((event) => JSON.stringify(event)).sort();
    await client.query('INSERT INTO memory VALUES ($1, $2) ON CONFLICT (saga) DO UPDATE SET json = $2', [
      saga,
      `[[${events.join()}],${JSON.stringify(this.marks.toSorted())}]`,
    ]);
  }

  of(type: string, how?: Remembered['how']): Remembered[] {
    return this.events.filter((event) => event.type === type && event.how === (how ?? event.how));
  }

  /** Names a request by its event, and by how often the same has come before. */
  requestOf(type: string, data: unknown, how: 'read' | 'emitted'): string {
    const repeats = this.of(type, how).filter((one) => same(one.data, data)).length;
    return fingerprint(JSON.stringify([type, data, repeats]));
  }

  has(mark: string): boolean {
    return this.marks.includes(mark);
  }

  /** False if it was there already. */
  mark(mark: string): boolean {
    return !this.has(mark) && this.marks.push(mark) > 0;
  }
}

/** `path` has dots between levels. */
export function fieldAt(data: unknown, path: string): unknown {
  return path.split('.').reduce<unknown>((value, name) => (Object(value) as Record<string, unknown>)[name], data);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function same(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
