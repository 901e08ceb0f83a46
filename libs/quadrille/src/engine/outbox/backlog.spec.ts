import { resolveSettings } from '../../model/settings.js';
import { outboxWarnings } from './backlog.js';

// The table of refusals has another name on MySQL, and in a service with a schema of its own.
it('points from refused keys to the command that lists them', () => {
  const settings = resolveSettings({ service: 'order', schema: 'order_sagas', kafka: { brokers: [] } });
  expect(outboxWarnings({ paused: false, refusedKeys: 1, age: 0 }, settings)).toEqual([
    'Kafka refuses the events of 1 key. "quadrille refusals list" shows them.',
  ]);
});
