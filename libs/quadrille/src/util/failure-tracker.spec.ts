import { jest } from '@jest/globals';
import { log, Trouble } from './failure-tracker.js';

it('warns once of a reason that lasts, and not while it is expected to pass', () => {
  const warn = jest.spyOn(log, 'warn').mockImplementation(() => undefined);
  const trouble = new Trouble('Not reading');

  trouble.report(new Error('loading'), true);
  expect(trouble.lasting()).toEqual(['Not reading: loading']);
  expect(warn).not.toHaveBeenCalled();

  trouble.report(new Error('loading'));
  trouble.report(new Error('loading'));
  expect(warn.mock.calls).toEqual([['Not reading: loading']]);
});

it('says once that a trouble it warned of is over', () => {
  jest.spyOn(log, 'warn').mockImplementation(() => undefined);
  const said = jest.spyOn(log, 'log').mockImplementation(() => undefined);
  const trouble = new Trouble('Not reading');

  trouble.report(new Error('loading'));
  trouble.clear();
  trouble.clear();
  expect(said.mock.calls).toEqual([['Recovered from: Not reading']]);
});
