import { execFile, execFileSync } from 'node:child_process';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { type Stack, startStack } from '#stack';
import { accessibilityFindings, launchBrowser, openWindow, type Window } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import {
  type Account,
  BOOT_TIMEOUT,
  DECLINED,
  Marketplace,
  ok,
  PASSWORD,
  type Product,
  VISA,
} from '../support/marketplace.js';
import { serversForStack } from '../support/servers.js';

const HOSTILE = '</pre><img src=x onerror="window.ran=1"><script>window.ran=1</script>';
const SLOW = 180_000;
/** A folder for a picture of every page, light and dark. */
const { SCREENSHOTS } = process.env;

let stack: Stack;
let market: Marketplace;
let browser: Browser;
let admin: Window;
let url: string;
let customer: Account;
let product: Product;

beforeAll(async () => {
  execFileSync('npm', ['run', '-s', 'build'], { stdio: 'inherit' });
  stack = await startStack({
    replicas: { console: 1 },
    settings: {
      ...serversForStack(),
      RATE_LIMIT_PER_MINUTE: '0',
    },
  });
  market = new Marketplace(stack.dataDir);
  url = stack.info.consoleUrl!;
  [browser, customer, product] = await Promise.all([
    launchBrowser(),
    market.customer(),
    market.merchant().then((merchant) => market.product(merchant, { name: 'Espresso beans', stockQuantity: 100 })),
  ]);
  admin = await openWindow(browser, { viewport: { width: 1360, height: 860 } });
  await signIn(admin.page, stack.info.admin.email, stack.info.admin.password);
  await admin.page.getByRole('heading', { name: 'Map' }).waitFor();
}, BOOT_TIMEOUT);

afterAll(async () => {
  await browser?.close();
  await stack?.stop();
}, BOOT_TIMEOUT);

async function signIn(page: Page, email: string, password: string) {
  await page.goto(url);
  await page.getByRole('link', { name: 'Sign in' }).click();
  await page.getByLabel('Email').fill(email);
  await page.getByLabel('Password').fill(password);
  await page.getByRole('button', { name: 'Sign in' }).click();
}

async function look(page: Page, name: string) {
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${name}-${colorScheme}.png`), fullPage: true });
    findings.push(...(await accessibilityFindings(page)).map((finding) => `${name}, ${colorScheme}: ${finding}`));
  }
}
const findings: string[] = [];

/** Makes inventory's step throw, until the function that this gives is called. */
async function breakReservations(message: string) {
  await market.query(
    'inventory',
    `CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $f$ BEGIN RAISE '%', $m$${message}$m$; END $f$;
     CREATE OR REPLACE TRIGGER refuse BEFORE INSERT ON reservations FOR EACH ROW EXECUTE FUNCTION refuse()`,
  );
  return () => market.query('inventory', 'DROP TRIGGER refuse ON reservations');
}

/** Skips to the last attempt, which the real back-off takes minutes to reach. */
async function untilDeadIn(service: 'inventory' | 'merchant', ...orderIds: string[]) {
  await eventually(async () => {
    const hurry = `UPDATE quadrille.jobs SET attempts = 199, due_at = now() WHERE state = 'waiting' AND attempts > 0`;
    await market.query(service, hurry);
    const dead = `SELECT FROM quadrille.jobs WHERE state = 'dead' AND saga_id = ANY ($1)`;
    expect(await market.query(service, dead, [orderIds])).toHaveLength(orderIds.length);
  });
}

function trace(id: string) {
  const args = ['libs/quadrille/bin/quadrille.js', 'trace', id, '--payloads', '--config', 'dist/quadrille.config.js'];
  return new Promise<{ code: unknown; output: string }>((resolve) =>
    execFile(process.execPath, args, { env: { DATA_DIR: stack.dataDir } }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    ),
  );
}

const nav = (name: string) => admin.page.getByRole('navigation').getByRole('link', { name }).click();

it(
  'shows a stuck order with its cause, retries it from the page, and completes its timeline live',
  async () => {
    const { page } = admin;
    const [paid, declined] = await Promise.all(
      [VISA, DECLINED, VISA].map((card) => market.place(customer, [[product, 1]], card)),
    );
    await market.orderBecomes(customer, paid.id, { status: 'PaymentReceived' });
    await market.orderBecomes(customer, declined.id, { status: 'Cancelled' });
    await eventually(async () => expect(await market.query('inventory', 'SELECT FROM reservations')).toHaveLength(3));
    const mend = await breakReservations('the warehouse is locked for stocktaking');
    const [order, other] = await Promise.all(
      [1, 2].map((quantity) => market.place(customer, [[product, quantity]], VISA)),
    );
    await untilDeadIn('inventory', order.id, other.id);
    await ok(customer.post(`/api/orders/${other.id}/cancel`));
    const traced = trace(order.id);

    await page.getByRole('button', { name: /order\.created.*2 dead/ }).waitFor();
    await page.getByRole('button', { name: '2 stuck' }).waitFor();
    await look(page, 'map');
    await nav('Dead letters');
    await page.getByText('1 event held').waitFor();
    await page.getByRole('row', { name: other.id }).getByRole('button', { name: 'Inspect' }).click();
    await page.getByText('order.cancelled', { exact: true }).waitFor();
    await look(page, 'dead-letters');
    await nav('Sagas');
    await page.getByRole('row', { name: new RegExp(`stuck ${order.id}.*locked for stocktaking`) }).waitFor();
    await look(page, 'sagas');

    await page.getByLabel('Saga id').fill(` #${order.id.slice(0, 8).toUpperCase()} `);
    await page.getByLabel('Saga id').press('Enter');
    const verdict = page.getByRole('region', { name: 'Verdict' });
    const sentence =
      /Waiting .+ for inventory to handle order\.created, which is dead letter inventory:\d+ after 200 attempts: “the warehouse is locked for stocktaking”\. The deadline order\.payment-deadline-passed falls in \d+ min\./;
    await verdict.getByText(sentence).waitFor();
    await look(page, 'stuck');
    expect(await traced).toEqual({ code: 1, output: expect.stringMatching(sentence) });

    await mend();
    await page.evaluate('window.sameDocument = true');
    await verdict.getByRole('button', { name: 'Retry' }).click();
    await page.getByRole('dialog').getByRole('button', { name: 'Retry' }).click();
    await verdict.getByText(/for the merchant to act, since order\.paid/).waitFor();
    await market.decide(product.merchant, order.id, 'accept');
    for (const status of ['Preparing', 'ReadyForPickup', 'InTransit', 'Delivered']) {
      await ok(product.merchant.put(`/api/orders/${order.id}/status`, { status }));
    }
    await verdict.getByText('completed', { exact: true }).waitFor();
    expect(await page.evaluate('window.sameDocument')).toBe(true);
    // Topics are archived in no order, so the last move may come after the end.
    await eventually(async () =>
      expect(await page.locator('.timeline > li:not(.notice) strong').allTextContents()).toEqual([
        ...['order.created', 'inventory.reserved', 'payment.completed', 'order.paid'],
        ...Array(5).fill('fulfilment.advanced'),
        'order.closed',
      ]),
    );
    await page.locator('.timeline summary strong').getByText('order.paid').click();
    await page.getByText('"shippingAddress": "[hidden]"').filter({ visible: true }).waitFor();
    await look(page, 'completed');

    await page.goto(`${url}/sagas/${declined.id}`);
    await verdict.getByText(/because of payment\.failed\. Compensated by inventory and payment/).waitFor();
    await look(page, 'compensated');
    await nav('Repairs');
    const record = page.getByRole('region', { name: 'Record' });
    await record.getByRole('row', { name: new RegExp(`admin@example.com retry .*${order.id}`) }).waitFor();
  },
  SLOW,
);

it(
  'calls a refunded order compensated, and one whose payment never reached its merchant stuck',
  async () => {
    const { page } = admin;
    const [verdict, dialog] = [page.getByRole('region', { name: 'Verdict' }), page.getByRole('dialog')];
    const confirm = async (button: string, shown: string, action: string) => {
      await page.getByRole('button', { name: button }).click();
      if (button.startsWith('Run')) await dialog.getByLabel('Handler').selectOption({ label: await handlerLabel() });
      await dialog.getByText(shown).waitFor();
      await dialog.getByLabel('Why').fill('The customer rang.');
      await dialog.getByRole('button', { name: action }).click();
      await dialog.waitFor({ state: 'detached' });
    };
    const handlerLabel = async () =>
      (await dialog.getByRole('option', { name: 'FulfilmentSteps.open' }).textContent())!;

    await market.query('merchant', 'ALTER TABLE fulfilments ADD CONSTRAINT closed CHECK (false) NOT VALID');
    const order = await market.place(customer, [[product, 1]], VISA);
    await untilDeadIn('merchant', order.id);
    await market.query('merchant', 'ALTER TABLE fulfilments DROP CONSTRAINT closed');
    await page.goto(`${url}/sagas/${order.id}`);
    await confirm('Discard…', 'its handlers never run', 'Discard for good');
    await verdict.getByText('order.paid was discarded in merchant by admin@example.com').waitFor();
    await verdict.getByText('stuck', { exact: true }).waitFor();

    await confirm('Run a step again…', 'which was discarded', 'Run it again');
    await page.getByText('run again by admin@example.com').waitFor();
    await confirm('Mark settled…', 'This runs nothing', 'Mark settled');
    await verdict.getByText('for the merchant to act').waitFor();

    await confirm('Call an action…', 'Call Checkout.cancelOnRequest in order', 'Call it');
    await verdict.getByText('compensated', { exact: true }).waitFor();
    await verdict.getByText(/Ended with order\.closed .*undone in part or whole by fulfilment\.cancelled/).waitFor();
    await page.getByText('from order, by admin@example.com').waitFor();
    await market.orderBecomes(customer, order.id, { status: 'Cancelled' });
  },
  SLOW,
);

it(
  'shows hostile payloads and errors as text',
  async () => {
    const { page } = admin;
    const hostile = await market.product(product.merchant, { name: HOSTILE });
    const mend = await breakReservations(HOSTILE);
    const order = await market.place(customer, [[hostile, 1]], VISA);
    await untilDeadIn('inventory', order.id);
    await mend();

    await page.goto(`${url}/sagas/${order.id}`);
    await page.getByRole('region', { name: 'Verdict' }).getByText(HOSTILE).waitFor();
    await page.getByRole('group', { name: 'Error' }).getByText(HOSTILE).waitFor();
    await page.getByRole('group', { name: 'Payload' }).getByText(JSON.stringify(HOSTILE)).last().waitFor();
    expect(await page.locator('main img, main script').count()).toBe(0);
    await page.getByRole('link', { name: 'Its logs' }).click();
    await page.getByRole('region', { name: 'Logs' }).getByText(HOSTILE).first().waitFor();
    expect(await page.locator('main img, main script').count()).toBe(0);
    expect(await page.evaluate('window.ran')).toBeUndefined();
  },
  SLOW,
);

it(
  'shows health and mail, replays a range, and archives no personal field',
  async () => {
    const { page } = admin;
    await page.goto(`${url}/health`);
    await page.getByRole('row', { name: /^inventory running running/ }).waitFor();
    await page.getByRole('region', { name: 'Mailbox' }).getByText(customer.email).first().waitFor();
    await look(page, 'health');

    const contacts = () => market.query<{ email: string }>('notification', 'SELECT email FROM accounts ORDER BY email');
    const before = await contacts();
    expect(before).toContainEqual({ email: customer.email });
    await market.query('notification', 'DELETE FROM accounts');
    await nav('Events');
    await page.getByLabel('Subscription').selectOption({ label: 'notification.contacts' });
    await page.getByRole('button', { name: /Replay \d+ events/ }).click();
    await page.getByRole('button', { name: /Send \d+ events/ }).click();
    await page.getByText(/^Queued \d+ events\.$/).waitFor();
    await eventually(async () => expect(await contacts()).toEqual(before));
    await look(page, 'events');

    const archive = JSON.stringify(await market.query('console', 'SELECT * FROM console.events'));
    expect(archive).toContain('account.registered');
    expect(archive).not.toMatch(/@example|Test Street/);
  },
  SLOW,
);

it(
  'lets in admins only',
  async () => {
    const { page } = await openWindow(browser);
    await signIn(page, customer.email, PASSWORD);
    await page.getByText('That account is not an admin.').waitFor();
    await look(page, 'sign-in');
    expect((await page.request.get(`${url}/api/sagas`)).status()).toBe(401);
    expect((await fetch(`${url}/api/sagas`, { headers: { authorization: `Bearer ${customer.token}` } })).status).toBe(
      401,
    );
  },
  SLOW,
);

it.each([
  ['hears of it', true],
  ['never hears of it', false],
])(
  'asks for the password after a sign-out, if the provider %s',
  async (_, heard) => {
    const { page } = await openWindow(browser);
    await signIn(page, stack.info.admin.email, stack.info.admin.password);
    await page.getByRole('heading', { name: 'Map' }).waitFor();
    await page.goBack();
    await page.getByRole('heading', { name: 'Map' }).waitFor();
    const atProvider = async () => (await page.context().cookies()).some(({ name }) => name === '_session');
    if (!heard)
      await page.route('**/oidc/logout?*', (route) => route.fulfill({ status: 303, headers: { location: url } }));

    await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Sign out' }).click()]);
    await page.getByRole('link', { name: 'Sign in' }).waitFor();
    expect((await page.request.get(`${url}/api/sagas`)).status()).toBe(401);
    expect(await atProvider()).toBe(!heard);
    await page.getByRole('link', { name: 'Sign in' }).click();
    await page.getByLabel('Password').waitFor();
    await page.context().close();
  },
  SLOW,
);

it('had no script error, policy breach or serious accessibility fault on any page', () => {
  expect([...admin.faults, ...findings]).toEqual([]);
});
