import { ProgressLine } from './simulation-progress.js';

function written(output: object, seconds: number[], more: object = {}) {
  let text = '';
  const line = new ProgressLine({ ...output, write: (chunk) => Boolean((text += chunk)) });
  for (const at of seconds) {
    const counts = { states: 1000 * at, endings: 1, executions: 0, milliseconds: 1000 * at };
    line.show({ scenario: 'two\u001B legs', stage: 'exhaustive', ...counts, ...more });
  }
  line.clear();
  return text;
}

it('says nothing of a quick scenario', () => {
  expect(written({ isTTY: true }, [0.5]) + written({}, [1, 14])).toBe('');
});

it('writes a plain line to a log now and then', () => {
  expect(written({}, [15, 16, 29, 31]).split('\n')).toEqual([
    '… two\\u001b legs, 15 s: 15,000 states, 1 ending so far',
    '… two\\u001b legs, 31 s: 31,000 states, 1 ending so far',
    '',
  ]);
  expect(written({}, [15], { stage: 'seeded', runs: { done: 3, total: 200 } })).toContain('3 of 200 random schedules');
});

it("rewrites one line within a terminal's width, and clears it at the end", () => {
  expect(written({ isTTY: true, columns: 20 }, [1, 2], { scenario: 'legs' }).split('\r\u001B[K')).toEqual([
    '',
    '… legs, 1 s: 1,000…',
    '… legs, 2 s: 2,000…',
    '',
  ]);
});
