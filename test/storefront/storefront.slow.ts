import { gzipSync } from 'node:zlib';
import { PHONE } from '../support/browser.js';
import { eventually } from '../support/eventually.js';
import { type Account, ok, PASSWORD, VISA } from '../support/marketplace.js';
import { atCheckout, LONG, market, ordersOf, signedIn, uniqueWord, visit } from './journeys.js';
import { Visitor } from './visitor.js';

let merchant: Account;

beforeAll(async () => {
  merchant = await market.merchant();
});

test(
  'a purchase from search to delivery, with the merchant at a desk and the shopper on a phone',
  async () => {
    const word = uniqueWord();
    const name = `Teapot ${word}`;
    const seller = await visit();
    await seller.page.goto('/');
    await seller.link('Open a shop').click();
    await seller.fill({ Name: 'Mia', Email: `mia-${word}@example.com`, Password: PASSWORD });
    await seller.findsPageSound();
    await seller.button('Create account').click();
    await seller.fill({ 'Shop name': 'Mia’s Pots' });
    await seller.button('Open the shop').click();
    await seller.sees('Your shelves are bare');
    await seller.link('Add a product').click();
    await seller.fill({
      Name: name,
      Price: '12,500',
      'Units in stock': '4',
      Category: 'Pots',
      Picture: 'ftp://pots/a.png',
    });
    await seller.button('Put on sale').click();
    await seller.sees('can be read in two ways');
    await seller.sees('Give an address that starts with https://');
    await seller.findsPageSound();
    await seller.button('$12.50').click();
    await seller.fill({ Picture: `${market.info.url}/demo/stoneware-teapot.svg` });
    await seller.button('Put on sale').click();
    await seller.sees('4 available');
    await seller.link('Orders').click();
    await seller.sees('No open orders');
    await eventually(async () => {
      expect(await ok(market.anonymous.get(`/api/products?search=${word}&inStock=true`))).toMatchObject({ total: 1 });
    });

    const shopper = await visit(PHONE);
    const { page } = shopper;
    let counted = 0;
    page.on(
      'request',
      (request) => (counted += Number(/^\/(api|oidc|account)\//.test(new URL(request.url()).pathname))),
    );
    page.on('websocket', () => counted++);
    await page.goto('/');
    await shopper.sees(name);
    await shopper.findsPageSound();
    await page.getByRole('searchbox').pressSequentially(word);
    await shopper.sees(`Results for “${word}”`);
    await shopper.button('Filter').click();
    await shopper.link(/^Pots/).click();
    await page.getByLabel('Sort by').selectOption('Lowest price');
    await page.waitForURL(`/search?q=${word}&category=Pots&sort=price_asc`);
    await shopper.findsPageSound();
    await page.reload();
    await shopper.link(new RegExp(name)).click();
    await shopper.button(`One more of ${name}`).click();
    await shopper.button('Add to cart').click();
    await shopper.findsPageSound();
    await shopper.link('View cart').click();
    await page.reload();
    await shopper.sees('2 items from 1 shop');
    await shopper.findsPageSound();
    await shopper.link('Check out').click();
    await shopper.link('Create an account').click();
    await shopper.fill({ Name: 'Ada', Email: `ada-${word}@example.com`, Password: PASSWORD });
    await shopper.button('Create account').click();
    await shopper.fillAddress();
    await shopper.findsPageSound();
    await shopper.button('Pay $25.00').click();
    await shopper.sees('Thank you, your order is paid');
    await shopper.link('Cart, 0 items').waitFor();

    await seller.sees(/23 h 5\d min left to accept/);
    await seller.sees('4 Fern Street');
    await seller.findsPageSound();
    for (const [move, news] of [
      ['Accept', 'is accepted'],
      ['Start packing', 'is being packed'],
      ['Mark ready to ship', 'is ready to ship'],
      ['Mark shipped', 'is on its way'],
      ['Mark delivered', 'was delivered'],
    ]) {
      await seller.button(move).click();
      await shopper.sees(`Your order ${news}`);
    }
    await shopper.findsPageSound();
    await shopper.link('Your orders').click();
    await shopper.sees(`2 × ${name}`);
    await shopper.findsPageSound();
    expect(await market.ledger((await shopper.link(new RegExp(name)).getAttribute('href')).slice(-36))).toEqual({
      charged: 2500,
      refunded: 0,
    });
    // The whole visit would fit in one minute of the default rate limit.
    expect(counted).toBeLessThan(100);
  },
  LONG,
);

test(
  'a declined card says so, and the same cart can be paid through 3-D Secure and then cancelled',
  async () => {
    const product = await market.product(merchant);
    const { shopper } = await atCheckout([product]);
    await shopper.pay('Is declined');
    await shopper.sees('Your card was declined. You were not charged.');
    await market.stockBecomes(product, { reserved: 0 });

    await shopper.button('Put these back in my cart').click();
    await shopper.link('Check out').click();
    await shopper.pay('3-D Secure');
    await shopper.button('Pass the check').click();
    await shopper.button('Cancel order').waitFor();
    await shopper.sees('your order is paid');
    await shopper.button('Cancel order').click();
    await shopper.findsPageSound();
    await shopper.button('Yes, cancel it').click();
    await shopper.sees('You cancelled it. $10.00 has been refunded.');
  },
  LONG,
);

test(
  'the last unit goes to another buyer',
  async () => {
    const [product, rival] = await Promise.all([market.product(merchant, { stockQuantity: 1 }), market.customer()]);
    const { shopper, page } = await atCheckout([product]);
    const watcher = new Visitor(await page.context().newPage());
    await watcher.page.goto(`/products/${product.id}`);
    await watcher.sees('Only 1 left');

    // The rival gets in between the press and its request, since any sooner the page would warn of it.
    await page.route('**/api/orders', async (route) => {
      const { id } = await market.place(rival, [[product, 1]], VISA);
      await market.orderBecomes(rival, id, { status: 'PaymentReceived' });
      await route.continue();
    });
    await shopper.pay();
    await shopper.sees('Test product sold out before we could set it aside for you. You were not charged.');
    await watcher.sees('Sold out for now');
  },
  LONG,
);

test(
  'one of two merchants rejects, and that part goes back on the credit line',
  async () => {
    const [other, admin] = await Promise.all([market.merchant(), market.admin()]);
    await ok(other.put(`/api/merchants/${other.id}`, { name: 'Second Shop', email: other.email }));
    const products = await Promise.all([market.product(merchant), market.product(other, { price: 700 })]);
    const { customer, shopper, page } = await atCheckout(products);
    await eventually(() => ok(admin.put(`/api/credit/${customer.id}`, { limit: 5000 })));
    await page.reload();
    await shopper.pay('On credit');
    await shopper.sees('your order is paid');

    const seller = await signedIn(other, '/merchant/orders');
    await seller.button('Reject').click();
    await seller.button('Reject and refund').click();
    await seller.sees('You turned it down.');
    await market.decide(merchant, page.url().slice(-36), 'accept');
    await shopper.sees('Your order is accepted');
    await page
      .getByRole('region', { name: 'Second Shop' })
      .getByText('could not supply it. $7.00 has been refunded.')
      .waitFor();

    await shopper.button('Account').click();
    await shopper.link('Your credit').click();
    await shopper.sees('You owe $10.00');
    await shopper.findsPageSound();
  },
  LONG,
);

test(
  'a double click, a lost answer and a reload make one order',
  async () => {
    const { customer, shopper, page } = await atCheckout([await market.product(merchant)]);
    const keys: string[] = [];
    await page.route('**/api/orders', async (route) => {
      keys.push(route.request().headers()['idempotency-key']);
      await route.fetch().catch(() => undefined);
      await route.abort('connectionreset').catch(() => undefined);
    });
    await shopper.button(/^Pay /).dblclick();
    await shopper.sees('The connection dropped');
    await eventually(() => expect(keys.length).toBeGreaterThan(1));
    await page.reload();

    await shopper.sees('your order is paid');
    expect(new Set(keys).size).toBe(1);
    expect(await ordersOf(customer)).toMatchObject([{ id: page.url().slice(-36) }]);
  },
  LONG,
);

test(
  'a merchant sets stock, changes a price and retires a product, and the shopper is told before paying',
  async () => {
    const owner = await market.merchant();
    const [mug, jug] = await Promise.all(['Mug', 'Jug'].map((name) => market.product(owner, { name })));
    const { customer, shopper } = await atCheckout([mug, jug]);
    const cartBecomes = (expected) =>
      eventually(async () => expect(await ok(customer.get(`/api/cart/${customer.id}`))).toMatchObject(expected));

    const seller = await signedIn(owner, '/merchant/products');
    await seller.button('Set stock of Mug').click();
    await seller.fill({ 'Units on your shelf': '1,200' });
    await seller.button('Save stock').click();
    await seller.sees('1,200 available');
    await seller.findsPageSound();
    await seller.link('Edit Mug').click();
    await seller.fill({ Price: '12,5' });
    await seller.button('Save changes').click();
    await cartBecomes({ totalAmount: 2250 });
    await shopper.button('Pay $20.00').click();
    await shopper.sees('The price of Mug has changed from $10.00 to $12.50.');
    await shopper.sees('nothing was ordered or charged');

    await seller.link('Edit Jug').click();
    await seller.button('Retire').click();
    await seller.button('Yes, retire it').click();
    await cartBecomes({ totalAmount: 1250 });
    await shopper.page.reload();
    await shopper.sees('Jug is no longer on sale.');
    await shopper.button('Remove it to carry on').click();
    expect(await ordersOf(customer)).toEqual([]);
    await shopper.button('Pay $12.50').click();
    await shopper.sees('your order is paid');
    await market.stockBecomes(mug, { onHand: 1200, reserved: 1 });
  },
  LONG,
);

test(
  'a 429, a broken WebSocket and an expired session mend themselves',
  async () => {
    const shopper = await visit();
    const { page } = shopper;
    const sockets = [];
    let refusing = false;
    await page.routeWebSocket(/\/api\/orders\//, (socket) => {
      if (refusing) return socket.close();
      sockets.push(socket);
      socket.connectToServer();
    });
    const { customer } = await atCheckout([await market.product(merchant)], shopper);

    await page.route(
      '**/api/orders',
      (route) => route.fulfill({ status: 429, headers: { 'retry-after': '2' }, json: {} }),
      { times: 1 },
    );
    await Promise.all([shopper.sees('We will carry on shortly'), shopper.pay()]);
    await shopper.sees('your order is paid');
    const orderId = page.url().slice(-36);

    refusing = true;
    await sockets.at(-1).close();
    await shopper.sees('Reconnecting…');
    await market.decide(merchant, orderId, 'accept');
    await shopper.sees('Your order is accepted');
    await shopper.changeSession({ expires_at: 1 });
    refusing = false;
    await shopper.sees(/^Live$/);
    await ok(merchant.put(`/api/orders/${orderId}/status`, { status: 'Preparing' }));
    await shopper.sees('Your order is being packed');

    await shopper.changeSession({ access_token: 'no-longer-good' });
    // The list can show before its request has been refused and repeated, which would then meet the next change.
    const listed = page.waitForResponse((response) => response.ok() && response.url().includes('/api/orders/customer'));
    await shopper.link('Your orders').click();
    await listed;
    await shopper.link(/1 × Test product/).waitFor();

    // With the refresh token and identity's cookie gone too, signing in leads back to the same page.
    await page.context().clearCookies();
    await shopper.changeSession({ expires_at: 1, refresh_token: 'no-longer-good' });
    await shopper.link(/1 × Test product/).click();
    await shopper.signIn(customer.email);
    await shopper.sees('Your order is being packed');
  },
  LONG,
);

test(
  'a guest cart joins the account after a password reset, and leaves with it',
  async () => {
    const [customer, mug, jug] = await Promise.all([
      market.customer(),
      market.product(merchant, { name: 'Mug' }),
      market.product(merchant, { name: 'Jug' }),
    ]);
    await ok(customer.post(`/api/cart/${customer.id}/items`, { productId: jug.id, quantity: 2 }));
    const shopper = await visit();
    await shopper.add(mug);
    await shopper.link('Sign in').click();
    await shopper.link('Forgot your password?').click();
    await shopper.button('Email me a link').waitFor();
    await shopper.fill({ Email: customer.email });
    await shopper.button('Email me a link').click();
    await shopper.page.goto(
      await eventually(async () => /http\S+token=[\w-]+/.exec((await market.mail(customer.email))[0].text)[0]),
    );
    await shopper.fill({ Password: 'another long password' });
    await shopper.button('Change password').click();
    await shopper.link('Back to the shop').click();
    await shopper.link('Sign in').click();
    await shopper.signIn(customer.email, 'another long password');

    await shopper.link('Cart, 3 items').click();
    await shopper.button('One fewer of Jug').click();
    await shopper.button('Remove Mug').click();
    const renewed = await market.anonymous.signIn(customer.email, 'another long password');
    await eventually(async () => {
      expect(await ok(renewed.get(`/api/cart/${customer.id}`))).toMatchObject({
        items: [{ name: 'Jug', quantity: 1 }],
      });
    });
    await shopper.button('Account').click();
    await shopper.button('Sign out').click();
    await shopper.link('Cart, 0 items').waitFor();
    await shopper.link('Sign in').waitFor();
  },
  LONG,
);

test(
  'signing out on a page for merchants leaves no address in the browser',
  async () => {
    const { shopper, page } = await atCheckout([await market.product(merchant)]);
    const stored = () => page.evaluate('JSON.stringify(localStorage)');
    expect(await stored()).toContain('Fern Street');

    await page.goto('/merchant');
    await shopper.sees('This page is for merchants');
    await shopper.button('Sign out').click();
    await shopper.link('Sign in').waitFor();
    expect(await stored()).not.toContain('Fern Street');
  },
  LONG,
);

test(
  'with a Stripe key, the card and its 3-D Secure go through Stripe.js',
  async () => {
    const shopper = await visit();
    const { page } = shopper;
    const json = { provider: 'stripe', publishableKey: 'pk_test_1', currency: 'USD', testCards: [] };
    await page.route('**/api/payments/config', (route) => route.fulfill({ json }));
    // A stand-in, since tests never load the real script. It hands out a test card, whose bank is the test.
    const body = `window.Stripe = (key) => ({
    elements: () => ({ create: () => ({ mount: (slot) => (slot.textContent = 'Card form of ' + key), destroy() {} }) }),
    createPaymentMethod: async () => ({ paymentMethod: { id: 'pm_card_threeDSecure2Required' } }),
    handleNextAction: () => askBank(),
  })`;
    await page.route('https://js.stripe.com/**', (route) => route.fulfill({ contentType: 'text/javascript', body }));
    const { customer } = await atCheckout([await market.product(merchant)], shopper);
    await page.exposeFunction('askBank', async () => {
      const { id } = await ok(customer.get<any>(`/api/payments/order/${page.url().slice(-36)}`));
      return ok(customer.post(`/api/payments/${id}/challenge`, { outcome: 'pass' }));
    });
    await shopper.sees('Card form of pk_test_1');
    await shopper.button(/^Pay /).click();
    await shopper.button('Confirm with your bank').click();
    await shopper.sees('your order is paid');
  },
  LONG,
);

test(
  'text stays text, and long text stays on a phone’s screen',
  async () => {
    const text = `<b id="markup">${'W'.repeat(36)}</b>`;
    const owner = await market.merchant();
    await ok(owner.put(`/api/merchants/${owner.id}`, { name: text, email: owner.email }));
    const product = await market.product(owner, { name: text, description: text, category: text });
    const { shopper, page } = await atCheckout([product], await visit(PHONE));
    await shopper.fill({ 'Full name': text });
    await shopper.pay();
    await shopper.sees('your order is paid');
    const seller = await signedIn(owner, '/merchant', await visit(PHONE));

    const pages = [
      page.url(),
      `/products/${product.id}`,
      `/shops/${owner.id}`,
      `/search?q=${encodeURIComponent(text)}`,
    ];
    for (const [visitor, path] of [
      ...pages.map((path) => [shopper, path]),
      [seller, '/merchant/orders'],
      [seller, `/merchant/orders/${page.url().slice(-36)}`],
      [seller, '/merchant/products'],
    ]) {
      expect((await visitor.page.goto(path)).status()).toBe(200);
      await visitor.sees(text);
      await eventually(async () => expect(await visitor.page.getByLabel('Loading').count()).toBe(0));
      expect(await visitor.page.locator('#markup').count()).toBe(0);
      await visitor.findsPageSound();
    }
  },
  LONG,
);

test(
  'the first load is under 200 kB of gzipped script, and failures have a page',
  async () => {
    const visitor = await visit();
    const { page } = visitor;
    const scripts: Promise<Buffer>[] = [];
    page.on('response', (response) => response.request().resourceType() === 'script' && scripts.push(response.body()));
    await page.route('**/api/products?*', (route) => route.abort());
    await page.goto('/');
    await visitor.sees('We cannot reach the market');
    const bytes = (await Promise.all(scripts)).reduce((sum, script) => sum + gzipSync(script).length, 0);
    expect(bytes).toBeGreaterThan(50_000);
    expect(bytes).toBeLessThan(200_000);

    await page.unrouteAll();
    await visitor.button('Try again').click();
    await visitor.button('Try again').waitFor({ state: 'detached' });
    await page.goto('/products/not-an-id');
    await visitor.sees('This is no longer on sale');
    expect((await page.goto('/nowhere')).status()).toBe(404);
    await visitor.sees('There is no such page');
  },
  LONG,
);
