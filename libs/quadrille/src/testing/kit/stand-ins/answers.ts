import type { HandlerManifest } from '../../../model/manifest.js';
import type { Catalogue } from './catalogue.js';

/** The types of the events that a handler sends in one run. */
export type Answer = readonly string[];

/**
 * The ways in which a handler can answer, the usual one first. A manifest only lists events, so this goes by what they
 * are: notices and deadlines come with a success, a refusal comes alone, and a task may answer in the handler's place.
 */
export function answersOf(handler: HandlerManifest, catalogue: Catalogue): Answer[] {
  const { emits, fails, schedules } = handler;
  const notices = emits.filter((type) => catalogue.isNotice(type));
  const results = emits.filter((type) => !notices.includes(type));
  const deadlines = deadlinesOf(handler, catalogue);
  const tasks = schedules.filter((type) => !deadlines.includes(type) && emittedAfter([type], catalogue).length > 0);
  const deputies = tasks.filter((task) => emittedAfter([task], catalogue).some((type) => results.includes(type)));
  const errands = tasks.filter((task) => !deputies.includes(task));

  const each = (types: readonly string[]): Answer[] => types.map((type) => [type]);
  const areAlternatives = results.some((type) => catalogue.endings.includes(type)) || catalogue.areReadApart(results);
  const main = [...(results.length > 1 && !areAlternatives ? [results] : []), ...each(results)].map((one) => [
    ...one,
    ...notices,
  ]);
  const successes =
    main.length > 0
      ? [...main, ...each(deputies), ...errands.map((task) => [...main[0]!, task])]
      : [...(notices.length + errands.length > 1 ? [[...notices, ...errands]] : []), ...each([...notices, ...errands])];
  return [...(successes.length > 0 ? successes : [[]]).map((one) => [...one, ...deadlines]), ...each(fails)];
}

export function deadlinesOf({ schedules }: HandlerManifest, catalogue: Catalogue): string[] {
  return schedules.filter((type) => catalogue.isDeadline(type));
}

/** What the handlers of these scheduled events may emit, by themselves or through tasks that they schedule. */
export function emittedAfter(scheduled: readonly string[], catalogue: Catalogue): string[] {
  const types = new Set(scheduled);
  const emitted: string[] = [];
  for (const type of types) {
    for (const { emits, fails, schedules } of catalogue.handlersOf(type)) {
      emitted.push(...emits, ...fails);
      for (const next of schedules) if (!catalogue.isDeadline(next)) types.add(next);
    }
  }
  return emitted;
}
