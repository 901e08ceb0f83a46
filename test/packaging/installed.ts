import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../support/eventually.js';
import { BOOT_TIMEOUT, Marketplace, VISA } from '../support/marketplace.js';
import { serversForStack } from '../support/servers.js';
import type { Sandbox } from './sandbox.js';

/** The lock file's entries for our packages: where they came from. */
export function librariesIn(project: string): unknown[] {
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  return Object.keys(packages).flatMap((path) =>
    /node_modules\/quadrille(-tools)?$/.test(path) ? [packages[path]] : [],
  );
}

/** Installs the marketplace from `source`, sells something, and stops it. */
export async function expectMarketplaceFrom(sandbox: Sandbox, source: string): Promise<void> {
  const home = sandbox.folder('marketplace');
  writeFileSync(join(home, 'package.json'), '{}');
  await sandbox.run(home, 'npm install "$SOURCE"', { SOURCE: source });
  expect(librariesIn(home)).toMatchObject([{ inBundle: true }]);

  const stack = sandbox.launch(home, 'exec npx --no quadrille-marketplace', {
    PORT: '0',
    ...serversForStack(),
    DEMO_DATA: 'false',
    RATE_LIMIT_PER_MINUTE: '0',
  });
  const isOver = () => stack.output.includes('stack.json') || !stack.running;
  await eventually(() => expect(isOver()).toBe(true), { timeoutMs: BOOT_TIMEOUT }).catch(() => undefined);
  expect(stack.output).toContain('Ready in');

  const market = new Marketplace(join(home, '.data'));
  const { url, consoleUrl } = market.info;
  const ada = await market.customer();
  const order = await market.place(ada, [[await market.product(await market.merchant()), 1]], VISA);
  await market.orderBecomes(ada, order.id, { status: 'PaymentReceived' });
  for (const page of [url, `${url}/docs`, consoleUrl!]) await expectBuiltPage(page);

  process.kill(-stack.pid, 'SIGINT');
  await stack.closed;
  await expect(fetch(url)).rejects.toThrow();
}

async function expectBuiltPage(url: string): Promise<void> {
  const page = await fetch(url, { headers: { accept: 'text/html' } });
  const script = /<script[^>]* src="([^"]+)"/.exec(await page.text())?.[1];
  expect({ url, script }).toEqual({ url, script: expect.stringMatching(/\.js$/) });
  const response = await fetch(new URL(script!, page.url));
  expect(response.headers.get('content-type')).toContain('javascript');
  await response.arrayBuffer();
}
