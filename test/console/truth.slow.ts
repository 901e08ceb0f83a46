// The console in a browser, on a small system whose every part can be stopped.
import { execFileSync } from 'node:child_process';
import pg from 'pg';
import type { Page } from 'playwright-core';
import { joinManifests } from 'quadrille/manifests';
import { listRepairs } from 'quadrille/operations';
import { startConsole } from '../../libs/quadrille-tools/src/console/console.js';
import { readOptions } from '../../libs/quadrille-tools/src/console/options.js';
import { action, Opened, subscription } from '../library/support/program.js';
import { cloudEvent, range, type Rig, scenario } from '../library/support/rig.js';
import { spawn } from '../library/support/spawn.js';
import { accessibilityFindings, launchBrowser, openWindow } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { startProxy } from '../support/proxy.js';
import { createDatabase } from '../support/servers.js';

const TOKEN = 'a token of thirty-two characters or more';
const PROMISED = 15_000;
const { SCREENSHOTS } = process.env;

const none = { on: [], emits: [], fails: [], schedules: [], follows: [] };
const events = ['opened', 'closed'].map((type) => ({ type, topic: 'left' }));
const choreography = joinManifests([
  {
    service: 'dancer',
    sagas: [{ name: 'dance', startsWith: 'opened', endsWith: ['closed'] }],
    events,
    handlers: [{ ...none, kind: 'step', name: 'Dancer.close', on: ['opened'], emits: ['closed'] }],
  },
  {
    service: 'critic',
    sagas: [],
    events,
    handlers: [
      { ...none, kind: 'action', name: 'Critic.open', emits: ['opened'] },
      { ...none, kind: 'subscription', name: 'Critic.review', on: ['opened'], subscription: 'reviews' },
    ],
  },
]);

beforeAll(() => execFileSync('npm', ['run', '-s', 'build'], { stdio: 'inherit' }), 180_000);

const startCritic = (rig: Rig, review: Parameters<typeof subscription>[1]) =>
  rig.start({
    ...{ service: 'critic', schema: 'critic' },
    handlers: [action({ emits: [Opened] }), subscription({ name: 'reviews', on: [Opened] }, review)],
  });

async function signIn(rig: Rig, url: string, options = {}) {
  const browser = await launchBrowser();
  rig.defer(() => browser.close());
  const window = await openWindow(browser, options);
  await window.page.goto(url);
  await window.page.getByLabel('Your name').fill('Ada');
  await window.page.getByLabel('Token').fill(TOKEN);
  await window.page.getByRole('button', { name: 'Sign in' }).click();
  await window.page.getByRole('heading', { name: 'Map' }).waitFor();
  return window;
}

async function look(page: Page, name: string) {
  if (SCREENSHOTS) await page.screenshot({ path: `${SCREENSHOTS}/${name}.png`, fullPage: true });
  expect(await accessibilityFindings(page)).toEqual([]);
}

scenario(
  'names each kind of part that stops on the first page within 15 seconds, until it is back',
  async (rig) => {
    let broken = false;
    const dancer = spawn(rig, { relay: 'worker', takeoverAfter: 3000 });
    let relay = spawn(rig, { role: 'relay' });
    const critic = await startCritic(rig, () => broken && Promise.reject(new Error('the ink is dry')));

    const archive = new URL(await createDatabase());
    const direct = new pg.Client(archive.href);
    const [postgres, kafka, own] = await Promise.all([rig.flakyDatabase(), rig.flakyKafka(), startProxy(archive.host)]);
    archive.host = own.address;
    const services = { dancer: { database: postgres.database }, critic: { database: rig.database, schema: 'critic' } };
    const running = await startConsole(
      { config: { services, kafka: kafka.kafka }, choreography },
      readOptions({ PORT: '0', DATABASE_URL: archive.href, STUCK_AFTER_MS: '3600000', CONSOLE_TOKEN: TOKEN }),
    );
    await direct.connect();
    let stopped: Promise<void> | undefined;
    const stopConsole = () => (stopped ??= running.stop());
    rig.defer(() => Promise.all([direct.end(), stopConsole()]).then(own.close));

    const { page, faults } = await signIn(rig, running.url);
    const allIsWell = page.getByText('Nothing is failing.');
    const alerts = page.getByRole('region', { name: 'Alerts' });
    await allIsWell.waitFor({ timeout: 60_000 });

    async function outage(
      sentence: string | RegExp,
      stop: () => unknown,
      restore: () => unknown,
      check?: () => Promise<unknown>,
    ) {
      await stop();
      const stoppedAt = performance.now();
      try {
        await alerts.getByText(sentence).waitFor({ timeout: PROMISED });
        if (SCREENSHOTS) console.log(sentence, Math.round(performance.now() - stoppedAt));
        expect(await allIsWell.count()).toBe(0);
        await look(page, String(sentence).replace(/\W+/g, '-'));
        await check?.();
      } finally {
        await restore();
      }
      await allIsWell.waitFor({ timeout: 60_000 });
      expect(await alerts.count()).toBe(0);
    }
    const hanging = (link: typeof own) => [() => link.set('stall'), () => link.set('none')] as const;
    const tile = (name: string) => page.getByRole('button', { name }).waitFor();
    const go = (name: string) => page.getByRole('navigation').getByRole('link', { name }).click();

    await outage(
      'dancer is not running.',
      () => dancer.child.kill('SIGSTOP'),
      () => dancer.child.kill('SIGCONT'),
    );
    await outage(
      'No relay is publishing the events of dancer.',
      () => relay.child.kill('SIGKILL'),
      () => (relay = spawn(rig, { role: 'relay' })),
      async () => {
        await go('Health');
        await page.getByRole('row', { name: /^dancer running down 0/ }).waitFor();
        await go('Map');
      },
    );
    await outage(
      'The subscription critic.reviews is failing.',
      () => ((broken = true), critic.emit(Opened, { key: 'a' })),
      () => (broken = false),
      async () => {
        await go('Dead letters');
        await page.getByText('No dead letters.').waitFor();
        await alerts.getByText('the ink is dry').waitFor();
        expect(await page.getByText('nothing is being retried').count()).toBe(0);
        await go('Map');
      },
    );
    await outage('The database of dancer cannot be read.', ...hanging(postgres), async () => {
      await tile('? stuck');
      await go('Health');
      await page.getByRole('row', { name: /^dancer unknown unknown \? \? \?/ }).waitFor();
      await page.getByRole('row', { name: /^critic running running 0/ }).waitFor();
      await look(page, 'health-unknown');
      await go('Dead letters');
      await page.getByText('It is not known whether there are dead letters.').waitFor();
      await go('Map');
    });
    await outage('Kafka cannot be read.', ...hanging(kafka), () => page.getByText('rate unknown').first().waitFor());
    await outage(
      /The console’s archive is (not following|behind) Kafka/,
      () => direct.query('BEGIN; LOCK console.events IN EXCLUSIVE MODE').then(() => critic.emit(Opened, { key: 'b' })),
      () => direct.query('COMMIT'),
    );
    await outage('The console’s own database cannot be read.', ...hanging(own), async () => {
      await page.reload();
      await tile('? running');
    });
    const links = [postgres, kafka, own];
    await outage(
      'The database of dancer cannot be read.',
      () => links.forEach((link) => link.set('cut')),
      () => links.forEach((link) => link.set('none')),
      async () => {
        for (const part of ['Kafka', 'The console’s own database'])
          await alerts.getByText(`${part} cannot be read.`).waitFor({ timeout: PROMISED });
        // Only a session that was in use can read on.
        const [{ name }] = await page.context().cookies();
        const answer = await fetch(`${running.url}/api/overview`, { headers: { cookie: `${name}=another` } });
        expect(await answer.json()).toMatchObject({ status: 503, detail: expect.stringContaining('own database') });
      },
    );
    await outage(
      /server does not answer\. These figures are old: they are from \d+:\d\d/,
      // It freezes: its connections stay open, and nothing comes back.
      () => page.route('**/api/**', () => undefined),
      () => page.unrouteAll({ behavior: 'ignoreErrors' }),
      async () => {
        await go('Sagas');
        await alerts.getByText('These figures are old').waitFor();
        await go('Map');
      },
    );

    await stopConsole();
    await alerts.getByText('The console’s server does not answer.').waitFor({ timeout: PROMISED });
    expect(faults).toEqual([]);
  },
  400_000,
);

scenario(
  'replays whole days, once and only when confirmed, and keeps filters in the address',
  async (rig) => {
    const heard: string[] = [];
    await startCritic(rig, (events) => heard.push(...events.map(({ key }) => key)));
    const at = (key: string, time: string) => {
      const message = cloudEvent(Opened, { key });
      return { ...message, headers: { ...message.headers, ce_time: time } };
    };
    // In Tokyo, the first is on 1 March, the next two on the 2nd, and the others on the 3rd.
    await rig.publish([
      at('94053268-aaaa', '2020-03-01T14:59:59Z'),
      at('dawn', '2020-03-01T15:00:00Z'),
      at('dusk', '2020-03-02T14:59:59.500Z'),
      ...range(55).map((n) => at(`late-${n}`, '2020-03-02T15:00:00Z')),
    ]);
    const running = await startConsole(
      {
        config: { services: { critic: { database: rig.database, schema: 'critic' } }, kafka: rig.kafka },
        choreography,
      },
      readOptions({
        PORT: '0',
        DATABASE_URL: await createDatabase(),
        CONSOLE_TOKEN: TOKEN,
        ARCHIVE_RETENTION_DAYS: '36500',
      }),
    );
    rig.defer(() => running.stop());
    const { page, faults } = await signIn(rig, running.url, { timezoneId: 'Asia/Tokyo' });
    await eventually(() => expect(heard).toHaveLength(58));
    heard.length = 0;
    const button = (name: string | RegExp) => page.getByRole('button', { name });

    await button('24 h').click();
    await page.getByLabel('Notices').check();
    await page.getByLabel('Saga id').fill('#94053268');
    await eventually(async () => expect((await running.context.db.query('TABLE console.sagas')).rowCount).toBe(58));
    await page.getByLabel('Saga id').press('Enter');
    await page.getByRole('heading', { name: '94053268-aaaa' }).waitFor();
    await page.goBack();
    await page.reload();
    await page.getByRole('button', { name: '24 h', pressed: true }).waitFor();
    expect(await page.getByLabel('Notices').isChecked()).toBe(true);

    await page.goto(`${running.url}/events`);
    await page.getByLabel('Subscription').selectOption('critic.reviews');
    await button('Older').click();
    await page.reload();
    await page.getByRole('link', { name: 'dawn' }).waitFor();
    await button('Newer').click();
    await button('Replay 58 events').waitFor();

    await page.getByLabel('From').pressSequentially('0302');
    await page.getByText('The From date is not complete.').waitFor();
    expect(await button(/^Replay/).isDisabled()).toBe(true);
    await page.keyboard.type('2020');
    await button('Replay 57 events').waitFor();
    await page.getByLabel('Ending time').fill('12:00');
    await page.getByText('Until has a time and no date.').waitFor();
    await page.getByLabel('Until').fill('2020-03-02');
    await button('Replay 1 event…').waitFor();
    await page.getByLabel('Ending time').clear();
    await page.reload();

    await button('Replay 2 events').dblclick();
    const dialog = page.getByRole('dialog', { name: 'Replay to critic.reviews?' });
    await dialog.getByRole('row', { name: /^opened 2 Mar 2, 2020, 00:00:00 Mar 2, 2020, 23:59:59/ }).waitFor();
    await look(page, 'replay');
    await button('Cancel').click();
    await button('Replay 2 events').click();
    await dialog.getByLabel('Why').fill('The ink was dry.');
    await button('Send 2 events').dblclick();
    await page.getByText('Queued 2 events.').waitFor();
    await rig.until('critic.jobs', 0);
    expect(heard.sort()).toEqual(['dawn', 'dusk']);
    const { items } = await listRepairs(running.context.system, { sagaId: 'dawn' });
    expect(items).toMatchObject([{ action: 'replay', who: 'Ada (token)', why: 'The ink was dry.' }]);

    await page.goto(`${running.url}/sagas?id=%2300000000`);
    await page.getByText('The archive has no such saga.').waitFor();
    await page.goto(`${running.url}/sagas?id=d`);
    expect(await button('Erase').isDisabled()).toBe(true);
    await page.getByLabel('Tick dawn').check();
    await page.getByText('1 saga ticked').waitFor();
    await look(page, 'sagas');
    await button('Erase').click();
    await page.getByRole('dialog').getByText('dawn').first().waitFor();
    expect(faults).toEqual([]);
  },
  120_000,
);
