// `trace` and the console on a saga with a context, a codec, a join, a task that gives up, and one that is undone.
import { execFileSync } from 'node:child_process';
import { defineEvent, PermanentError } from 'quadrille';
import { findEvents, readTimelines } from 'quadrille/history';
import { joinManifests } from 'quadrille/manifests';
import { z } from 'zod';
import { startConsole } from '../../libs/quadrille-tools/src/console/console.js';
import { readOptions } from '../../libs/quadrille-tools/src/console/options.js';
import { timelineText } from '../../libs/quadrille/src/cli/timeline-text.js';
import { Participant } from '../../libs/quadrille/src/engine/participant.js';
import { manifestOf } from '../../libs/quadrille/src/tools/manifest/from-declarations.js';
import {
  action,
  Cancelled,
  dance,
  Echoed,
  join,
  Moved,
  Opened,
  recurring,
  step,
  subscription,
  task,
} from '../library/support/program.js';
import { gate, scenario } from '../library/support/rig.js';
import { accessibilityFindings, launchBrowser, openWindow } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { createDatabase } from '../support/servers.js';

const TOKEN = 'a token of thirty-two characters or more';
const contentType = 'application/inverted';
const invert = ({ value }) => value.map((byte) => 255 - byte);
const codecs = { [contentType]: { encode: invert, decode: invert } };
const hidden = { '*': ['user', 'text'] };
const Secret = defineEvent({ ...Opened, previous: [], contentType });
const Jammed = defineEvent({
  type: 'jammed',
  topic: 'out',
  key: ({ key }) => key,
  schema: z.object({ key: z.string(), mayHaveHappened: z.boolean() }),
});

beforeAll(() => execFileSync('npm', ['run', '-s', 'build'], { stdio: 'inherit' }), 180_000);

scenario(
  'they show what a saga waits for, and nothing that is hidden',
  async (rig) => {
    const slow = gate();
    const heard: unknown[] = [];
    const handlers = [
      action({ emits: [Secret, Moved, Cancelled, Echoed] }),
      join({ onAll: [Secret, Moved], count: ({ n }) => n, per: ({ n }) => n }, ([{ text }]) =>
        Promise.reject(new PermanentError(`joined ${text}`)),
      ),
      task({ on: Moved, onGiveUp: Jammed, concurrency: 1 }, ({ n }) =>
        n === 1 ? Promise.reject(new PermanentError('no')) : slow.pass(),
      ),
      task({ on: Cancelled, undoes: Moved }, () => {}),
      step(
        { on: Secret },
        ({ key, text }, tx) => key === 'dead' && Promise.reject(new PermanentError(`${tx.context.user} sent ${text}`)),
      ),
      recurring({ cron: '0 3 * * *', timeZone: 'Europe/Paris', name: 'settle' }, () => {}),
      subscription({ name: 'audit', on: [Secret] }, (events) =>
        heard.push(...events.map(({ context }) => context.user)),
      ),
      task({ on: Secret }, () => {}),
    ];
    const context = {
      schema: z.object({ tenant: z.string(), user: z.string() }),
      capture: () => ({ tenant: 'acme', user: 'lovelace' }),
    };
    const { app, emit } = await rig.start({ handlers, context, codecs });
    const { declarations } = app.get(Participant).options.registry;
    const choreography = joinManifests([
      manifestOf({ identity: { service: 'dancer', sagas: [dance], context }, declarations }),
    ]);
    const config = { services: { dancer: { database: rig.database } }, kafka: rig.kafka, hidden, codecs };
    const options = readOptions({ PORT: '0', DATABASE_URL: await createDatabase(), CONSOLE_TOKEN: TOKEN });
    const running = await startConsole({ config, choreography }, options);
    rig.defer(() => running.stop());

    await emit(
      Secret,
      ['a', 'dead'].map((key) => ({ key, n: 5, text: 'swordfish' })),
    );
    for (const n of [1, 2, 3]) await emit(Moved, { key: 'a', n });
    const trace = async (id: string, source = {}) => {
      const events = await findEvents({ ...config, choreography, ...source }, id);
      const [timeline] = await readTimelines(running.context.system, new Map([[id, events]]), { choreography, hidden });
      return timelineText(timeline, true);
    };
    await eventually(async () => {
      const text = await trace('a');
      for (const line of [
        'dancer Handlers.handler1 is waiting for 2 of 5 moved',
        '| context {"tenant":"acme","user":"[hidden]"}',
        '| {"key":"a","n":5,"text":"[hidden]"}',
        ...['handler1: waiting', 'handler2: gave up', 'handler2: running', 'handler2: queued'],
      ])
        expect(text).toContain(line);
    });
    expect(await trace('dead')).toMatch(/\[hidden] sent \[hidden][^]*handler7: held/);
    expect(await trace('a', { codecs: {} })).toMatch(/opened .*\n(.*context.*\n)? *\| \[hidden]\n/);

    await emit(Secret, { key: 'joined', n: 1, text: 'swordfish' });
    await emit(Moved, { key: 'joined', n: 1 });
    await eventually(async () => expect(await trace('joined')).toContain('joined [hidden]'));

    const browser = await launchBrowser();
    rig.defer(() => browser.close());
    const { page, faults } = await openWindow(browser);
    await page.goto(`${running.url}/sagas/a`);
    await page.getByLabel('Your name').fill('Ada');
    await page.getByLabel('Token').fill(TOKEN);
    await page.getByRole('button', { name: 'Sign in' }).click();
    await page.getByRole('row', { name: 'moved × 2 awaited by Handlers.handler1' }).waitFor();
    for (const chip of ['waiting for other events', 'gave up', 'queued under its limit'])
      await page.getByText(chip).first().waitFor();
    await page.getByText('opened', { exact: true }).click();
    await expect(page.getByRole('group', { name: 'Context' }).first().textContent()).resolves.toContain(
      '"tenant": "acme"',
    );
    expect(await accessibilityFindings(page)).toEqual([]);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/join.png`, fullPage: true });

    await emit(Cancelled, { key: 'a' });
    await page.getByText('waiting for the task on moved to end').waitFor();
    slow.open();
    await page.getByText('undid moved').waitFor();

    await page.goto(`${running.url}/sagas/dead`);
    await page.getByText('[hidden] sent [hidden]').first().waitFor();
    await page.getByRole('heading', { name: 'Held behind it' }).waitFor();
    expect(await page.content()).not.toMatch(/lovelace|swordfish/);
    await page.goto(running.url);
    await page.getByText('other events').click();
    await page.getByText('recurring.settle').click();
    await page.getByText('step at 0 3 * * *, Europe/Paris time').waitFor();
    expect(faults).toEqual([]);

    const body = JSON.stringify({ service: 'dancer', subscription: 'audit', type: 'opened' });
    await fetch(`${running.url}/api/replays`, {
      method: 'POST',
      body,
      headers: { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' },
    });
    await eventually(() => expect(heard).toEqual(Array(6).fill('lovelace')));
  },
  180_000,
);
