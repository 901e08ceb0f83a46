// The two scenarios that are too large for a search that skips nothing.
import { Logger } from '@nestjs/common';
import { simulate, startWorld } from 'quadrille/testing';
import * as marketplace from './scenarios.js';

// Late, because nestjs-cls requires Nest, which Jest allows only once that has loaded.
const trip = await import('../../examples/trip/src/scenarios.js');

it.each([
  ['two legs', trip],
  ['two merchants', marketplace],
])(
  'tries every schedule of "%s"',
  async (name, { system, scenarios }) => {
    Logger.overrideLogger(false);
    const world = await startWorld(system);
    const scenario: any = scenarios.find((one) => one.name === name);
    expect(await simulate(world, scenario).finally(() => world.stop())).toMatchObject({
      mode: 'exhaustive',
      warnings: [],
    });
  },
  1_800_000,
);
