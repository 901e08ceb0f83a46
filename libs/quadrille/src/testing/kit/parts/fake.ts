import { inspect } from 'node:util';
import { describe } from '../../../util/errors.js';
import { fingerprint, type Part, type Saved, type PartState } from './part.js';

const IN_FULL = { depth: Infinity, maxArrayLength: Infinity, maxStringLength: Infinity, breakLength: Infinity };

interface FakeState extends PartState {
  readonly fields: object;
}

/** The fields of an object that stands in for the outside world. Functions are left as they are. */
export class Fake implements Part {
  constructor(
    readonly name: string,
    readonly target: object,
  ) {}

  save(): Promise<Saved> {
    const fields = this.copy(Object.fromEntries(this.data()));
    const snapshot: FakeState = { id: fingerprint(inspect(fields, IN_FULL)), fields };
    return Promise.resolve({ snapshot });
  }

  load({ fields }: FakeState): Promise<void> {
    for (const [name] of this.data()) Reflect.deleteProperty(this.target, name);
    Object.assign(this.target, this.copy(fields));
    return Promise.resolve();
  }

  private data(): [string, unknown][] {
    return Object.entries(this.target).filter(([, value]) => typeof value !== 'function');
  }

  private copy(fields: object): object {
    try {
      return structuredClone(fields);
    } catch (cause) {
      const { name } = this.target.constructor;
      throw new TypeError(`The fake ${name} must keep only plain data in its fields: ${describe(cause)}`, { cause });
    }
  }
}
