import assert from 'node:assert/strict';
import { after, before, beforeEach, it } from 'node:test';
import { startWorld, type World } from 'quadrille/testing';
import { Customers } from './customers.js';
import { Orders } from './orders.js';
import { system } from './scenarios.js';

let world: World;
before(async () => void (world = await startWorld(system)));
beforeEach(() => world.reset());
after(() => world.stop());

it('approves orders until the credit is used up', async () => {
  const orders = world.get(Orders);
  await world.get(Customers).setLimit('ada', { creditLimit: 100 });
  for (const id of ['first', 'second']) {
    await orders.place(id, { customerId: 'ada', total: 60 });
    await world.settle();
  }
  assert.equal((await orders.read('first')).status, 'approved');
  assert.equal((await orders.read('second')).status, 'rejected');
  assert.deepEqual(await world.query('customers', 'SELECT used FROM customers'), [{ used: 60 }]);
});
