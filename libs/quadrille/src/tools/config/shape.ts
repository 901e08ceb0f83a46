import * as v from 'valibot';
import { NAME } from '../../model/names.js';

export const name = v.pipe(
  v.string(),
  v.regex(NAME, 'must be 1 to 120 letters, digits, dots, dashes or underscores, starting with a letter or digit'),
);

/** Checks what a person wrote. The error says where the fault is, and never repeats a value: it may be a secret. */
export function parseShape<Schema extends v.GenericSchema>(
  file: string,
  schema: Schema,
  input: unknown,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, input, { abortEarly: true, message: explain });
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new Error(`In ${file}, ${v.getDotPath(issue) ?? 'the top level'} ${issue.message}.`);
}

function explain({ expected, input }: v.BaseIssue<unknown>): string {
  if (expected === 'never') return 'is not a known field';
  if (input === undefined) return 'is missing';
  return `must be ${KINDS[expected ?? ''] ?? expected}`;
}

const KINDS: Partial<Record<string, string>> = {
  string: 'text',
  boolean: 'true or false',
  Array: 'a list',
  Object: 'an object',
  Function: 'a function',
};
