import { applyDecorators, type Type as Class } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { Transform, Type } from 'class-transformer';
import { isEmail, isISO8601, isObject, isRFC3339, ValidateBy, ValidateIf, ValidateNested } from 'class-validator';
import { isUuid, isWebUrl, lengthOf, normalizeEmail } from './formats.js';

export interface FieldOptions<Value = unknown> {
  readonly optional?: boolean;
  readonly nullable?: boolean;
  readonly description?: string;
  readonly example?: Value;
  /** Documents the property's initial value, and makes the field optional. */
  readonly default?: Value;
}

export interface Bounds {
  readonly min?: number;
  readonly max?: number;
}

export interface TextOptions extends FieldOptions<string>, Bounds {
  readonly pattern?: RegExp;
  /** Whether surrounding spaces are dropped before the checks. Default: true. */
  readonly trim?: boolean;
}

/** The class-transformer group of query strings, where numbers and booleans arrive as text. JSON gets no coercion. */
export const FROM_QUERY = 'query';

/**
 * Property decorators that tell class-validator and OpenAPI the same thing. They describe answers as well as requests;
 * an answer that may break a default bound, such as a long text, must state its own.
 */
export const Field = {
  /** By default 1 to 200 characters. */
  text({ min = 1, max = 200, pattern, trim = true, ...options }: TextOptions = {}): PropertyDecorator {
    return field(
      options,
      { type: String, minLength: min, maxLength: max, ...(pattern && { pattern: pattern.source }) },
      `text of ${min} to ${max} characters${pattern ? ` that matches ${pattern.source}` : ''}`,
      (value) => typeof value === 'string' && within(lengthOf(value), min, max) && (pattern?.test(value) ?? true),
      tidy((text) => (trim ? text.trim() : text)),
    );
  },

  /** Arrives trimmed and in lower case. */
  email(options: FieldOptions<string> = {}): PropertyDecorator {
    const schema = { type: String, format: 'idn-email', maxLength: 254, example: 'ada@example.com' };
    const check = (value: unknown): boolean => isEmail(value, { require_tld: false }) && !/["\s]/.test(String(value));
    return field(options, schema, 'an email address', check, tidy(normalizeEmail));
  },

  /** Arrives in lower case, so that it can be compared with `===`. */
  uuid(options: FieldOptions<string> = {}): PropertyDecorator {
    const lowerCase = tidy((id) => id.toLowerCase());
    return field(options, { type: String, format: 'uuid' }, 'a UUID', isUuid, lowerCase);
  },

  /** In a query string, the name is repeated for each id, or the ids are joined by commas. */
  uuids({ max, ...options }: FieldOptions & { readonly max: number }): PropertyDecorator {
    const lowerCase = (id: unknown): unknown => (typeof id === 'string' ? id.toLowerCase() : id);
    return field(
      options,
      { type: 'array', items: { type: 'string', format: 'uuid' }, minItems: 1, maxItems: max },
      `a list of 1 to ${max} UUIDs`,
      (value) => Array.isArray(value) && within(value.length, 1, max) && value.every(isUuid),
      fromQuery((text) => text.split(',')),
      Transform(({ value }: { value: unknown }) => (Array.isArray(value) ? value.map(lowerCase) : value)),
    );
  },

  url(options: FieldOptions<string> = {}): PropertyDecorator {
    const max = 2000;
    return field(
      options,
      { type: String, pattern: '^[Hh][Tt][Tt][Pp][Ss]?://', maxLength: max, example: 'https://example.com/a.png' },
      `an http or https address of at most ${max} characters`,
      (value) => typeof value === 'string' && value.length <= max && isWebUrl(value),
      tidy((url) => url.trim()),
    );
  },

  /** By default 0 to the largest safe integer. Give `max` whenever the column is a 32-bit `integer`. */
  integer({
    min = 0,
    max = Number.MAX_SAFE_INTEGER,
    ...options
  }: FieldOptions<number> & Bounds = {}): PropertyDecorator {
    return field(
      options,
      { type: 'integer', minimum: min, maximum: max },
      `a whole number from ${min} to ${max}`,
      (value) => Number.isInteger(value) && within(value as number, min, max),
      fromQuery((text) => (/^-?\d+$/.test(text) ? Number(text) : text)),
    );
  },

  boolean(options: FieldOptions<boolean> = {}): PropertyDecorator {
    const parse = fromQuery((text) => (text === 'true' || text === 'false' ? text === 'true' : text));
    return field(options, { type: Boolean }, 'true or false', (value) => typeof value === 'boolean', parse);
  },

  oneOf(values: readonly string[], options: FieldOptions<string> = {}): PropertyDecorator {
    const schema = { type: String, enum: options.nullable ? [...values, null] : [...values] };
    return field(options, schema, `one of ${values.join(', ')}`, (value) => values.includes(value as string));
  },

  dateTime(options: FieldOptions<string> = {}): PropertyDecorator {
    const check = (value: unknown): boolean => isRFC3339(value) && isISO8601(value, { strict: true });
    return field(options, { type: String, format: 'date-time' }, 'a time such as 2030-01-31T12:00:00Z', check);
  },

  object(type: Class, options: FieldOptions = {}): PropertyDecorator {
    return field(options, { type }, 'an object', isObject, ...nested(type));
  },

  /** By default, a request may hold up to 1,000 items. */
  list(type: Class, { min = 0, max, ...options }: FieldOptions & Bounds = {}): PropertyDecorator {
    return field(
      options,
      { type, isArray: true, minItems: min, ...(max !== undefined && { maxItems: max }) },
      `a list of ${max === undefined ? `${min} or more` : `${min} to ${max}`} objects`,
      (value) => Array.isArray(value) && within(value.length, min, max ?? Infinity) && value.every(isObject),
      ...nested(type),
    );
  },
};

function field(
  { optional = false, ...documented }: FieldOptions,
  schema: object,
  expected: string,
  validate: (value: unknown) => boolean,
  ...more: PropertyDecorator[]
): PropertyDecorator {
  const required = !optional && documented.default === undefined;
  return applyDecorators(
    ApiProperty({ ...schema, ...documented, required }),
    ValidateIf((_, value) => (value === undefined ? required : value !== null || !documented.nullable)),
    ValidateBy({
      name: 'field',
      validator: {
        validate,
        defaultMessage: (failed) =>
          `$property ${failed?.value === undefined ? 'is required, and ' : ''}must be ${expected}`,
      },
    }),
    ...more,
  );
}

function within(value: number, min: number, max: number): boolean {
  return value >= min && value <= max;
}

function tidy(change: (text: string) => unknown, groups?: string[]): PropertyDecorator {
  return Transform(({ value }: { value: unknown }) => (typeof value === 'string' ? change(value) : value), { groups });
}

function fromQuery(parse: (text: string) => unknown): PropertyDecorator {
  return tidy(parse, [FROM_QUERY]);
}

function nested(type: Class): PropertyDecorator[] {
  return [Type(() => type), ValidateNested()];
}
