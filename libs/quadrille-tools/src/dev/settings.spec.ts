import { execFileSync } from 'node:child_process';
import { parseEnv } from 'node:util';
import { databaseOf, linesOf, settingsOf } from './settings.js';
import { startServers } from './throwaway.js';

const addresses = { postgres: 'postgres://postgres:secret@127.0.0.1:5/postgres', brokers: ['127.0.0.1:6'] };

it('gives every kind of name a variable that a shell and Node read alike', () => {
  const { variables } = settingsOf(addresses, ['gift-cards', 'v1.Orders', '3ds']);
  expect(variables).toMatchObject({
    GIFT_CARDS_DATABASE_URL: 'postgres://postgres:secret@127.0.0.1:5/gift-cards',
    V1_ORDERS_DATABASE_URL: 'postgres://postgres:secret@127.0.0.1:5/v1.Orders',
    _3DS_DATABASE_URL: 'postgres://postgres:secret@127.0.0.1:5/3ds',
  });
  const file = linesOf(variables).join('\n');
  const exported = execFileSync('/bin/sh', ['-ac', `${file}\nenv`], { env: {}, encoding: 'utf8' });
  for (const text of [file, exported]) expect({ ...parseEnv(text) }).toMatchObject(variables);
});

it('refuses two services that would share a variable', () => {
  expect(() => settingsOf(addresses, ['a-b', 'a_b'])).toThrow('a-b and a_b would share A_B_DATABASE_URL');
});

it("keeps services out of Postgres's own databases, and apart when their names are too long", () => {
  const long = 'a'.repeat(119);
  const names = ['postgres', 'template1', `${long}1`, `${long}2`].map(databaseOf);
  expect(new Set([...names, 'postgres', 'template1']).size).toBe(6);
  for (const name of names) expect(name.length).toBeLessThanOrEqual(63);
});

it.each(['orders', ['a b'], [undefined]].map((services) => [services]))('starts nothing for %j', async (services) => {
  await expect(startServers({ services } as never)).rejects.toThrow('"services" must be a list');
});
