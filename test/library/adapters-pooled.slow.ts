import { adapterTests } from 'quadrille/testing';
import { postgresUrl } from '../support/servers.js';
import { ORMS } from './support/orms.js';
import { throughPgBouncer } from './support/pgbouncer.js';

const cleanUps: (() => unknown)[] = [];
let pooler: string;

beforeAll(async () => {
  pooler = new URL(await throughPgBouncer({ database: postgresUrl(), defer: (one) => cleanUps.push(one) })).host;
});
afterAll(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

describe.each(Object.keys(ORMS))('%s behind PgBouncer in transaction mode', (orm) => {
  const open = (url: string) => ORMS[orm]!.open(Object.assign(new URL(url), { host: pooler }).href);
  for (const { name, run } of adapterTests({ ...ORMS[orm]!, open })) it.concurrent(name, run, 90_000);
});
