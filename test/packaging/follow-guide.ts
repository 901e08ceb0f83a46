// Part of packages.slow.ts: getting-started.md, followed from an empty folder that has only the two tarballs.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename, join } from 'node:path';
import { freePort } from '#stack';
import { launchBrowser, openWindow } from '../support/browser.js';
import { printed, signInLinkOf } from './dev-command.js';
import { scriptOf } from './guide.js';
import { blocksOf } from './markdown.js';
import type { Sandbox, Settings } from './sandbox.js';

const GUIDE = 'docs/library/getting-started.md';
const [SERVERS, RUN, IN_CONSOLE, IN_TERMINAL, REPAIRED] = [
  '## 9. ',
  '## 10. ',
  '### In the console',
  '### Or in the terminal',
  '### It goes on',
];

export interface Reader {
  name: string;
  node: Settings;
  repairsIn: 'the console' | 'the terminal';
  /** What this reader changes in the project's files. */
  replacements?: Record<string, string>;
}

/** Gives the project's folder. Its two ports are the only things that every run has to change. */
export async function followGuide(sandbox: Sandbox, tarballs: string[], reader: Reader): Promise<string> {
  const folder = sandbox.folder(reader.name);
  for (const tarball of tarballs) copyFileSync(tarball, join(folder, basename(tarball)));
  const project = join(folder, 'credit-limit');
  const settings = { ...reader.node, TEST_POSTGRES_URL: undefined, TEST_KAFKA_BROKERS: undefined };

  const building = scriptOf(blocksOf(GUIDE, '## 1. ', SERVERS), reader.replacements);
  const output = await sandbox.run(folder, building, { ...settings, npm_config_loglevel: 'http' });
  expect(output.match(/(?<=^\S+ pass )\d+/gm)).toEqual(['1', '4']);
  const askedFor = [...output.matchAll(/^npm http .*?https?:\/\/\S*?\/([^/\s]+)(?:\/-\/\S+)? /gm)].map(
    ([, name]) => name,
  );
  expect(askedFor).toContain('zod');
  expect(askedFor.filter((name) => name.includes('quadrille'))).toEqual([]);

  const dev = sandbox.launch(project, blocksOf(GUIDE, SERVERS, RUN)[0].code, settings);
  const link = await signInLinkOf(dev);

  const inBrowser = { language: 'sh', code: 'echo "To the browser"; until [ -e repaired ]; do sleep 0.2; done' };
  const repair = reader.repairsIn === 'the console' ? [inBrowser] : blocksOf(GUIDE, IN_TERMINAL, REPAIRED);
  const blocks = [...blocksOf(GUIDE, RUN, IN_CONSOLE), ...repair, ...blocksOf(GUIDE, REPAIRED)];
  const ports = { 3001: String(await freePort()), 3002: String(await freePort()) };
  const terminal = sandbox.launch(project, scriptOf(blocks, ports), settings);
  if (reader.repairsIn === 'the console') {
    await printed(terminal, 'To the browser');
    await repairInConsole(link);
    writeFileSync(join(project, 'repaired'), '');
  }
  expect([await terminal.closed, terminal.output]).toEqual([0, expect.stringContaining('ordering third: completed')]);
  expect(await fetch(link).then((page) => page.text())).toContain('<script');

  process.kill(-dev.pid, 'SIGINT');
  await dev.closed;
  await expect(fetch(link)).rejects.toThrow();
  expect(dev.output).not.toMatch(/Warning|died/);
  return project;
}

async function repairInConsole(link: URL): Promise<void> {
  const steps = readFileSync(GUIDE, 'utf8').split(IN_CONSOLE)[1].split(IN_TERMINAL)[0].replace(/\s+/g, ' ');
  /** The name of a control, which the guide must give in italics. */
  const named = (name: string) => (expect(steps).toContain(`_${name}_`), { name });
  const browser = await launchBrowser();
  try {
    const { page, faults } = await openWindow(browser);
    await page.goto(link.href);
    await page.getByRole('navigation').getByRole('link', named('Sagas')).click();
    expect(page.url()).not.toContain('token');
    await page.getByRole('row').filter({ hasText: 'stuck' }).getByRole('link', { name: 'third' }).click();
    const verdict = page.getByRole('region', { name: 'Verdict' });
    await verdict.getByText(/customers to handle order.placed.*“There is no customer adda”/).waitFor();

    await verdict.getByRole('button', named('Correct…')).click();
    const dialog = page.getByRole('dialog');
    const payload = dialog.getByLabel('Payload, as JSON');
    await payload.fill((await payload.inputValue()).replace('adda', 'ada'));
    await dialog.getByText('changes customerId: "adda" → "ada"').waitFor();
    await dialog.getByLabel('Why, for the record').fill('A misspelt name');
    await dialog.getByRole('button', named('Correct and retry')).click();
    await verdict.getByText('completed', { exact: true }).waitFor();

    await page.getByRole('navigation').getByRole('link', named('Repairs')).click();
    const record = page.getByRole('row').filter({ hasText: 'A misspelt name' });
    await record.getByText(`${userInfo().username} (token)`).waitFor();
    expect(faults).toEqual([]);
  } finally {
    await browser.close();
  }
}
