import { jest } from '@jest/globals';
import { FailureTracker } from './failure-tracker.js';

function tracked() {
  const logger = { log: jest.fn(), warn: jest.fn(), error: jest.fn() };
  return { logger, failures: new FailureTracker('Not reading', logger) };
}

it('warns once of a reason that lasts, and not while it is expected to pass', () => {
  const { logger, failures } = tracked();
  failures.report(new Error('loading'), true);
  expect(failures.lasting()).toEqual(['Not reading: loading']);
  expect(logger.warn).not.toHaveBeenCalled();

  failures.report(new Error('loading'));
  failures.report(new Error('loading'));
  expect(logger.warn.mock.calls).toEqual([['Not reading: loading']]);
});

it('says once that a failure it warned of is over', () => {
  const { logger, failures } = tracked();
  failures.report(new Error('loading'));
  failures.clear();
  failures.clear();
  expect(logger.log.mock.calls).toEqual([['Recovered from: Not reading']]);
});
