import type { JobUpdate } from '../../model/jobs.js';
import { describe, stackOf } from '../../util/errors.js';
import { storable } from '../../util/text.js';

/** What is kept of an update's error, if it has one. */
export function failureOf(update: JobUpdate): { error: string; stack: string } | undefined {
  if (!('error' in update)) return undefined;
  return { error: storable(describe(update.error), 4000), stack: storable(stackOf(update.error) ?? '', 16_000) };
}
