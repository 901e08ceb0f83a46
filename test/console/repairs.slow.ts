// An operator repairs sagas in a real browser, and thousands at once from the terminal.
import { execFileSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Action, type Outbox, PermanentError } from 'quadrille';
import { listRepairs } from 'quadrille/operations';
import { z } from 'zod';
import { startConsole } from '../../libs/quadrille-tools/src/console/console.js';
import { readOptions } from '../../libs/quadrille-tools/src/console/options.js';
import { query, tempFolder } from '../library/support/operator.js';
import {
  action,
  Cancelled,
  Closed,
  compensation,
  type Handler,
  Moved,
  note,
  Opened,
  step,
  Timer,
} from '../library/support/program.js';
import { repairable } from '../library/support/repairing.js';
import { range, scenario } from '../library/support/rig.js';
import { accessibilityFindings, launchBrowser, openWindow } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { createDatabase } from '../support/servers.js';

const TOKEN = 'a token of thirty-two characters or more';
const SLOW = 240_000;

beforeAll(() => execFileSync('npm', ['run', '-s', 'build'], { stdio: 'inherit' }), 180_000);

function cancelling(outbox: () => Outbox): Handler {
  const operator = { input: z.object({ n: z.number() }), description: 'Cancels the dance.' };
  return [
    [Action({ emits: [Cancelled], operator })],
    (key, { n }) => outbox().transaction(key, (tx) => tx.emit(Cancelled, { key, n })),
  ];
}

scenario(
  'each repair is shown first, made once, and recorded',
  async (rig) => {
    let fixed = false;
    const handlers = [
      action({ emits: [Opened, Moved] }),
      step({ on: Opened, emits: [Closed], schedules: [Timer] }, async (data, tx) => {
        if (data.n < 0) throw new PermanentError(`<b>${data.text}</b> wants ${data.n}`);
        await note(data, tx, data.text);
        if (data.key === 'waiting') tx.schedule(Timer, data, { after: 3_600_000 });
        else if (data.key !== 'open' && (fixed || data.key !== 'silent')) tx.emit(Closed, data);
      }),
      step({ on: Timer, emits: [Closed] }, (data, tx) => tx.emit(Closed, data)),
      compensation({ on: Cancelled, undoes: Opened }, () => Promise.reject(new PermanentError('No stock table'))),
      cancelling(() => service.outbox),
    ];
    const service = await repairable(rig, { handlers }, { '*': ['text'] });
    const archive = await createDatabase();
    const running = await startConsole(
      { config: service.config, choreography: service.options.choreography },
      readOptions({ PORT: '0', DATABASE_URL: archive, CONSOLE_TOKEN: TOKEN, STUCK_AFTER_MS: '2000' }),
    );
    rig.defer(() => running.stop());
    await service.emit(Opened, [
      { key: 'typo', n: -31_337, text: 'secret' },
      ...['silent', 'waiting', 'open'].map((key) => ({ key })),
    ]);

    const browser = await launchBrowser();
    rig.defer(() => browser.close());
    const { page, faults } = await openWindow(browser);
    await page.goto(running.url);
    await page.getByLabel('name').fill('Ada');
    await page.getByLabel('Token').fill(TOKEN);
    await page.getByRole('button', { name: 'Sign in' }).click();
    await page.getByRole('navigation').waitFor();
    const [verdict, dialog] = [page.getByRole('region', { name: 'Verdict' }), page.getByRole('dialog')];
    const stateIs = (state: string) => verdict.getByText(state, { exact: true }).waitFor();
    const open = (name: string) => page.getByRole('button', { name }).click();
    const look = async (name: string) => {
      expect(await accessibilityFindings(page)).toEqual([]);
      if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
    };
    const confirm = async (shown: string | RegExp, name: string) => {
      await dialog.getByText(shown).waitFor();
      await dialog.getByLabel('Why').fill(`For the sake of "${name}"`);
      await look(name);
      await dialog.getByRole('button', { name }).dblclick();
      await dialog.waitFor({ state: 'detached' });
    };

    await page.goto(`${running.url}/sagas/typo`);
    await open('Correct…');
    const payload = dialog.getByLabel('Payload');
    const original = await payload.inputValue();
    expect(original).toContain('"text": "[hidden]"');
    await payload.fill(original.replace('-31337', '"many"'));
    await dialog.getByRole('alert').getByText('fails its schema. n:').waitFor();
    await payload.fill(original.replace('-31337', '3'));
    await confirm('changes n: -31337 → 3', 'Correct and retry');
    await stateIs('completed');
    expect(await rig.notes('typo')).toEqual(['secret 3']);
    await page.getByRole('link', { name: 'correct' }).click();
    await page.getByRole('group', { name: 'Original' }).getByText('-31337').waitFor();
    await look('correction');
    expect(await page.content()).not.toContain('secret');

    await page.goto(`${running.url}/sagas/silent`);
    await verdict.getByText('a step emitted nothing').waitFor();
    fixed = true;
    await open('Run a step again…');
    await dialog.getByLabel('Handler').selectOption({ index: 1 });
    await confirm('after which it emitted nothing', 'Run it again');
    await stateIs('completed');
    await page.getByText('run again by Ada').waitFor();
    expect(await rig.notes('silent')).toHaveLength(2);

    await page.goto(`${running.url}/sagas/waiting`);
    await open('Fire a deadline…');
    await confirm('which is due at', 'Fire it');
    await stateIs('completed');

    await page.goto(`${running.url}/sagas/open`);
    await open('Call an action…');
    await dialog.getByLabel('Input').fill('{"n": 1}');
    await confirm('Cancels the dance.', 'Call it');
    await page.getByRole('status').filter({ hasText: 'The last repair' }).getByText('done').waitFor();
    await open('Discard…');
    await confirm('its handlers never run', 'Discard for good');
    await verdict.getByText(/discarded in dancer by Ada.*has not undone opened/).waitFor();
    await stateIs('stuck');
    await look('discarded');
    const listedAs = (state: string) =>
      eventually(async () =>
        expect(await query(archive, `SELECT state FROM console.sagas WHERE id = 'open'`)).toEqual([{ state }]),
      );
    await listedAs('stuck');
    await open('Mark settled…');
    await confirm('This runs nothing', 'Mark settled');
    await verdict.getByText('Marked settled by Ada').waitFor();
    expect(await verdict.textContent()).not.toContain('Compensated by');
    await listedAs('compensated');

    // From the terminal, which learns from the console that the archive is clean.
    const archived = () => query(archive, `SELECT FROM console.events WHERE payload LIKE '%31337%'`);
    expect(await archived()).toHaveLength(1);
    const erased = await service.quadrille('erase', 'typo', '--why', 'Article 17.', '--yes');
    expect(erased).toMatchObject({ code: 0, text: expect.not.stringContaining('No console') });
    expect(await archived()).toEqual([]);

    await page.goto(`${running.url}/repairs`);
    await page.getByRole('region', { name: 'Record' }).getByText('Article 17.').waitFor();
    await look('repairs');
    const { items } = await listRepairs(service.system);
    expect(items.map(({ action }) => action)).toEqual([
      'erase',
      'settle',
      'discard',
      'act',
      'fire',
      'rerun',
      'correct',
    ]);
    expect(items.slice(1).map(({ who }) => who)).toEqual(Array(6).fill('Ada (token)'));
    expect(faults).toEqual([]);
  },
  SLOW,
);

scenario(
  'an action is called once for each of 5,000 stuck sagas',
  async (rig) => {
    const handlers = [action({ emits: [Opened] }), step({ on: Cancelled }, note), cancelling(() => service.outbox)];
    const service = await repairable(rig, { handlers });
    await service.emit(
      Opened,
      range(5000).map((n) => ({ key: `saga-${n}` })),
    );
    await rig.until('quadrille.outbox', 0);

    const listed = await service.quadrille('sagas', '--state', 'stuck', '--stuck-after', '0s', '--ids');
    const file = join(await tempFolder(rig), 'ids.txt');
    await writeFile(file, `\ufeff${listed.text.replaceAll('\n', ' \r\n')}\r\n`);
    const flags = ['--sagas-from', file, '--input', '{"n":1}', '--rate', '600', '--why', 'Sold out.', '--yes'];
    const { code, text } = await service.quadrille('act', 'Handlers.handler2', ...flags);
    expect({ code, text }).toEqual({ code: 0, text: expect.stringContaining('and 4,980 more') });
    expect(text).toMatch(/^[\d,]+ done, [\d,]+ pending$/m);
    await rig.until('notes', 5000);
    expect(await rig.count('(SELECT DISTINCT key FROM notes) AS keys')).toBe(5000);
    expect((await listRepairs(service.system)).items).toMatchObject([{ items: { done: 5000 } }]);
  },
  SLOW,
);
