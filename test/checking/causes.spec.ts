// Makes every single mistake of several kinds, and every pair of missing handlers, in the real systems.
import { Logger } from '@nestjs/common';
import { checkChoreography, joinManifests, loadManifests, warningsOf } from 'quadrille/manifests';
import credit from '../../examples/credit-limit/quadrille.config.js';
import booking from '../../examples/trip/quadrille.config.js';
import { breakingChanges } from '../../libs/quadrille/src/tools/check/changes.js';
import { withRemovals } from '../../libs/quadrille/src/tools/check/removals.js';
import { snapshotOf } from '../../libs/quadrille/src/tools/check/snapshot.js';
import marketplace from '../../quadrille.config.js';
import { brief } from './trip.js';

const CONFIGS = { marketplace, trip: booking, credit };
const systems: Record<string, any[]> = {};

beforeAll(async () => {
  Logger.overrideLogger(['error']);
  for (const [name, config] of Object.entries(CONFIGS))
    systems[name] = await loadManifests({ ...config, root: process.cwd() });
});

const check = (manifests) => checkChoreography(joinManifests(manifests));
const handlersOf = (manifests) => manifests.flatMap(({ handlers }) => handlers);
const labelOf = ({ name, on }) => `${name}(${on})`;
const sentBy = ({ emits, fails, schedules }) => [...emits, ...fails, ...schedules];
const undoes = (one, other) => one.undoes === other.on.toSorted().join('+') && !other.undoes;
const placesOf = (finding) => [finding, ...(finding.also ?? [])];
const editing = (manifests, edit) => manifests.map((one) => ({ ...one, handlers: edit(one.handlers, one.service) }));
const changing = (manifests, handler, change) =>
  editing(manifests, (handlers) => handlers.map((one) => (one === handler ? { ...one, ...change } : one)));

/** A service does not start if it undoes a step that it lacks, or schedules what it cannot handle. So those go too. */
const without = (manifests, ...gone) =>
  editing(manifests, (handlers) => {
    const own = handlers.filter((one) => gone.includes(one));
    const kept = handlers.filter((one) => !own.some((other) => other === one || undoes(one, other)));
    return kept.map((one) => ({
      ...one,
      schedules: one.schedules.filter((type) => kept.some(({ on }) => on.includes(type))),
    }));
  });

const MISTAKES = {
  'a missing handler': (manifests, handler) => [without(manifests, handler)],
  'an event missing from "emits", "fails" or "schedules"': (manifests, handler) =>
    ['emits', 'fails', 'schedules'].flatMap((list) =>
      handler[list]
        .filter((type) => type !== handler.onGiveUp)
        .map((type) => changing(manifests, handler, { [list]: handler[list].filter((other) => other !== type) })),
    ),
  'a misspelt event': (manifests, handler) =>
    handler.cron || handlersOf(manifests).some((one) => undoes(one, handler))
      ? []
      : handler.on
          .filter((type) => manifests.some(({ events }) => events.some((one) => one.type === type && one.topic)))
          .map((type) =>
            changing(manifests, handler, { on: handler.on.map((one) => (one === type ? `${one}x` : one)) }),
          ),
  'an action with no "follows"': (manifests, handler) =>
    handler.follows.length > 0 ? [changing(manifests, handler, { follows: [] })] : [],
};

describe.each(['marketplace', 'trip'])('in the %s', (name) => {
  test.each(Object.entries(MISTAKES))('%s gives one finding at most', (_, make) => {
    const results = handlersOf(systems[name]).flatMap((handler) =>
      make(systems[name], handler).map((manifests) => [labelOf(handler), ...brief(check(manifests))]),
    );
    expect(results.filter((result) => result.length > 2)).toEqual([]);
    expect(results.filter((result) => result.length === 2)).not.toEqual([]);
  });

  test('two missing handlers that have nothing to do with each other are both found', () => {
    const manifests = systems[name];
    // What a finding is about. Two gaps in one service may share a finding, which then names the events of both.
    const subjectsOf = (findings) =>
      findings.flatMap((finding) =>
        placesOf(finding).map(({ handler, event }) => (finding.rule === 'no-compensation' ? handler : event)),
      );
    const touches = (a, b) =>
      undoes(b, a) ||
      [...b.on, ...b.follows.flatMap(({ event, deadline }) => [event, deadline])].some((type) =>
        sentBy(a).includes(type),
      ) ||
      b.follows.some(({ deadline }) => a.on.includes(deadline));
    const singles = handlersOf(manifests)
      .map((handler) => ({ handler, subjects: subjectsOf(check(without(manifests, handler))) }))
      .filter(({ subjects }) => subjects.length > 0);
    const pairs = singles
      .flatMap((a, at) => singles.slice(at + 1).map((b) => [a, b]))
      .filter(([a, b]) => !touches(a.handler, b.handler) && !touches(b.handler, a.handler));

    const wrong = pairs.flatMap((pair) => {
      const findings = check(without(manifests, ...pair.map(({ handler }) => handler)));
      const found = subjectsOf(findings);
      const isRight =
        pair.every(({ subjects }) => subjects.some((one) => found.includes(one))) &&
        findings.every((one) => subjectsOf([one]).some((it) => pair.some(({ subjects }) => subjects.includes(it))));
      return isRight ? [] : [[...pair.map(({ handler }) => labelOf(handler)), ...brief(findings)]];
    });
    expect(wrong).toEqual([]);
    expect(pairs.length).toBeGreaterThan(100);
  });
});

/** Does what a finding's first sentence of advice says, going by its words alone. */
function following({ mend, event, service, handler }, manifests) {
  const blank = { kind: 'step', name: 'Mended.it', on: [], emits: [], fails: [], schedules: [], follows: [] };
  const types = (text = '') => text.split(/, | and /).filter(Boolean);
  const adding = (to, ...added) =>
    editing(manifests, (handlers, name) =>
      name === to ? [...handlers, ...added.map((one) => ({ ...blank, ...one }))] : handlers,
    );
  const { events, handlers, sagas } = joinManifests(manifests);
  const ownerOf = (type) => {
    const { topic, scheduledIn } = events.find((one) => one.type === type) ?? {};
    const writer = handlers.find(({ outputs }) =>
      outputs.some((id) => topic && events.find((one) => one.id === id).topic === topic),
    );
    return scheduledIn ?? writer?.service ?? manifests.find((one) => one.events.some((it) => it.type === type)).service;
  };
  let match;
  if (
    (match = /^Add to (\S+) a @(Compensation|Task) that undoes (.+?) on (\S+?),( and have that schedule)?/.exec(mend))
  ) {
    const [, to, kind, undone, on, more] = match;
    const undo = { kind: kind.toLowerCase(), on: [on], undoes: types(undone).sort().join('+') };
    return more
      ? adding(to, { ...undo, schedules: ['due'] }, { kind: 'task', name: 'Mended.more', on: ['due'] })
      : adding(to, undo);
  }
  if ((match = /^Add (?:the|a) handler of (.+?) that emits (.+?)(?:\. |\.$|, or )/.exec(mend))) {
    const [on, emits] = [types(match[1]), types(match[2])];
    return adding(ownerOf(emits[0]), { on, emits, join: on[1] && 'all', needsNoCompensation: 'Not the point.' });
  }
  if (
    (match =
      /^Schedule (\S+) in a handler that always runs by the time of (\S+)\.(?: Give it a @Step that leads to (.+)\.)?$/.exec(
        mend,
      ))
  ) {
    const [, deadline, on, endings] = match;
    const step = endings
      ? [
          {
            name: 'Mended.expire',
            on: [deadline],
            emits: [on === 'order.paid' ? 'fulfilment.cancelled' : endings.split(' or ')[1]],
          },
        ]
      : [];
    const to =
      handlers.find((one) => one.on.includes(deadline))?.service ??
      (on === 'order.paid' ? service : handlers.find(({ id }) => id === sagas[0].starters[0]).service);
    return adding(to, { on: [on], schedules: [deadline], needsNoCompensation: 'Not the point.' }, ...step);
  }
  if (/^Handle it in the service that should act next, and emit|^Have a handler of it emit/.test(mend)) {
    const [good, bad] = sagas[0].endsWith;
    const ending = sagas[0].failures.includes(event) ? bad : good;
    return adding(ownerOf(ending), { on: [event], emits: [ending] });
  }
  expect([handler, mend]).toEqual([handler, expect.stringMatching(/^Add the handler or @Action that/)]);
  return undefined; // It cannot say where in the saga that belongs.
}

test.each(['marketplace', 'trip'])('in the %s, the advice for each missing handler leaves no finding', (name) => {
  const results = handlersOf(systems[name]).flatMap((handler) => {
    const manifests = without(systems[name], handler);
    const mended = check(manifests).flatMap((finding) => [following(finding, manifests)].filter(Boolean));
    return mended.map((one) => [labelOf(handler), ...brief(check(one))]);
  });
  expect(results.filter((result) => result.length > 1)).toEqual([]);
  expect(results.length).toBeGreaterThan(10);
});

describe('against the snapshot', () => {
  function findingsWithout(name, ...handlers) {
    const deployed = snapshotOf(joinManifests(systems[name]));
    const now = joinManifests(
      without(systems[name], ...handlersOf(systems[name]).filter((one) => handlers.includes(labelOf(one)))),
    );
    return withRemovals(checkChoreography(now), breakingChanges(deployed, now), deployed, snapshotOf(now));
  }

  test.each(['marketplace', 'trip'])('a handler that has gone from the %s is still one finding', (name) => {
    const results = handlersOf(systems[name])
      .filter((handler) => check(without(systems[name], handler)).length > 0)
      .map((handler) => [labelOf(handler), ...brief(findingsWithout(name, labelOf(handler)))]);
    expect(results.filter((result) => result.length !== 2)).toEqual([]);
  });

  test('the finding names it, and a removal that leaves no gap is a finding of its own', () => {
    expect(
      findingsWithout('marketplace', 'OrderSteps.pay(payment.completed)', 'EmailSteps.paid(order.paid)'),
    ).toMatchObject([
      {
        problem:
          'The saga checkout has a gap: nothing handles payment.completed, and no service emits order.paid. ' +
          'The snapshot has OrderSteps.pay in order for that, and sagas in flight may need it.',
      },
      { rule: 'breaks-sagas', handler: 'EmailSteps.paid' },
    ]);
  });
});

test.each(['trips', 'flights', 'hotels', 'payments'])(
  'the trip without the manifest of %s has one finding, which asks for it',
  (absent) => {
    expect(check(systems.trip.filter(({ service }) => service !== absent))).toMatchObject([
      { mend: expect.stringContaining('manifest') },
    ]);
  },
);

test('the marketplace and the guide have no warning, until a deadline is taken away', () => {
  expect([systems.marketplace, systems.credit].flatMap((one) => warningsOf(joinManifests(one)))).toEqual([]);
  const expire = handlersOf(systems.credit).find(({ on }) => on[0] === 'order.deadline-passed');
  expect(brief(warningsOf(joinManifests(without(systems.credit, expire))))).toEqual([
    'no-deadline Orders.place order.placed',
  ]);
});
