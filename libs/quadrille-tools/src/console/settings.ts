import { SetupError } from '../setup-error.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** A kind of setting. `what` completes "NAME must be …", and `parse` gives nothing for any other text. */
export interface Kind<Value> {
  readonly what: string;
  parse(text: string): Value | undefined;
}

/** Reads variables, of which a blank one is unset. No error repeats a value, which may be a secret. */
export class Variables {
  constructor(private readonly environment: Environment) {}

  text(name: string): string | undefined {
    return this.environment[name]?.trim() || undefined;
  }

  optional<Value>(name: string, kind: Kind<Value>): Value | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : (kind.parse(text) ?? fail(`${name} must be ${kind.what}.`));
  }

  required<Value>(name: string, kind: Kind<Value>): Value {
    return this.optional(name, kind) ?? fail(`Set ${name} to ${kind.what}.`);
  }
}

export function matching(pattern: RegExp, what: string): Kind<string> {
  return { what, parse: (text) => (pattern.test(text) ? text : undefined) };
}

export function address(pattern: RegExp, what: string): Kind<string> {
  return { what, parse: (text) => (pattern.test(text) && URL.canParse(text) ? text : undefined) };
}

export function oneOf<const Value extends string>(...values: Value[]): Kind<Value> {
  return { what: `one of ${values.join(', ')}`, parse: (text) => values.find((value) => value === text) };
}

export function wholeNumber(min: number, max: number): Kind<number> {
  return {
    what: `a whole number from ${min} to ${max}`,
    parse: (text) => (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined),
  };
}

/** In the form that browsers send as `Origin`. */
export const ORIGIN: Kind<string> = {
  what: 'an http or https address with no path, such as https://console.example.com',
  parse: (text) => (/^https?:\/\/[^/?#@]+\/?$/i.test(text) ? URL.parse(text)?.origin : undefined),
};

function fail(message: string): never {
  throw new SetupError(message);
}
