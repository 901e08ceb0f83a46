import fc from 'fast-check';
import { outputsAfter, outputsAtStart } from './outputs.js';
import { begin, note, proceed } from './progress.js';

const stage = fc.record({ optional: fc.boolean(), skipped: fc.boolean(), final: fc.boolean(), refuses: fc.boolean() });
const lists = fc.array(fc.array(stage, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 4 });

function flowOf(list) {
  const groups = list.map((group, at) =>
    group.map(({ optional, skipped, final, refuses }, beside) => {
      const name = `s${at}${beside}`;
      const when = optional ? () => !skipped : undefined;
      return { name, at, refuses, when, send: `do ${name}`, undo: final ? undefined : { send: `undo ${name}` } };
    }),
  );
  return { groups, completed: { send: 'completed' }, failed: { send: 'failed' } };
}

/** Plays a flow against participants that work as steps and compensations do, with all in flight in any order. */
function play(flow, choices, withDeadlines) {
  const progress = begin(flow);
  const [effects, barred, overdue] = [new Set(), new Set(), new Set()];
  const sent = [];
  const inFlight = [];

  function goOn({ emits, fails }) {
    for (const { kind, stage } of proceed(flow, progress, ({ when }) => when?.() ?? true)) {
      sent.push(kind === 'send' ? stage.send : kind === 'undo' ? stage.undo.send : kind);
      expect([...emits, ...fails]).toContain(sent.at(-1));
      if (kind === 'send')
        inFlight.push(() => command(stage), ...(withDeadlines ? [() => hear(stage, 'overdue')] : []));
      if (kind === 'undo') inFlight.push(() => undo(stage));
      if (kind !== 'undo' && kind !== 'failed') continue;
      const standing = [...effects].filter((one) => one.undo && !overdue.has(one) && one.at > (stage?.at ?? -1));
      expect(standing).toEqual([]);
    }
  }
  function hear(stage, answer) {
    if (!note(progress, stage.name, answer)) return;
    if (answer === 'overdue') overdue.add(stage);
    goOn(outputsAfter(flow, stage, answer));
  }
  function command(stage) {
    if (barred.has(stage)) return withDeadlines || inFlight.push(() => hear(stage, 'overdue'));
    if (!stage.refuses) effects.add(stage);
    inFlight.push(() => hear(stage, stage.refuses ? 'refused' : 'done'));
  }
  function undo(stage) {
    barred.add(stage);
    if (effects.delete(stage)) inFlight.push(() => hear(stage, 'undone'));
  }

  goOn(outputsAtStart(flow));
  while (inFlight.length > 0) inFlight.splice(choices.next().value % inFlight.length, 1)[0]();
  return { sent, effects: [...effects] };
}

test('in any order, a flow ends once, undoes in reverse all that it can, and sends only what its steps declare', () => {
  const endings = new Set();
  fc.assert(
    fc.property(lists, fc.infiniteStream(fc.nat()), fc.boolean(), (list, choices, withDeadlines) => {
      const flow = flowOf(list);
      const { sent, effects } = play(flow, choices, withDeadlines);
      const due = flow.groups.flat().filter(({ when }) => when?.() ?? true);
      endings.add(sent.at(-1));
      expect(new Set(sent).size).toBe(sent.length);
      expect(sent.filter((one) => one === 'completed' || one === 'failed')).toEqual([sent.at(-1)]);
      if (sent.at(-1) === 'completed') expect(new Set(effects)).toEqual(new Set(due));
      else expect(effects.filter(({ undo }) => undo)).toEqual([]);
      if (!withDeadlines) expect(sent.at(-1)).toBe(due.some(({ refuses }) => refuses) ? 'failed' : 'completed');
    }),
    { seed: 1, numRuns: 2000 },
  );
  expect(endings).toEqual(new Set(['completed', 'failed']));
});
