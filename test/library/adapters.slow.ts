import { adapterTests } from 'quadrille/testing';
import { DataTypes, Sequelize } from 'sequelize';
import { type Database, sequelize } from '../../examples/sequelize-adapter/sequelize.js';
import { postgresUrl } from '../support/servers.js';
import { ORM, ORMS, poolFor } from './support/orms.js';
import { throughPgBouncer } from './support/pgbouncer.js';

const subjects: typeof ORMS = {
  ...ORMS,
  "the manual's adapter for Sequelize": {
    adapter: sequelize(ORM),
    open(url): Database {
      const orm = new Sequelize(url, { logging: false });
      const seq = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
      orm.define('note', { seq, key: DataTypes.TEXT, what: DataTypes.TEXT }, { timestamps: false });
      return { sequelize: orm, pool: poolFor(url) };
    },
    close: (database) => Promise.all([database.sequelize.close(), database.pool.end()]),
    insert: (transaction, note) => transaction.sequelize.models.note.create(note, { transaction }),
    // Sequelize 6 gives a savepoint's first child that savepoint's own name, so all are made children of the root.
    nest: (transaction, work) =>
      transaction.sequelize.transaction({ transaction: transaction.parent ?? transaction }, work),
  },
};

describe.each(Object.keys(subjects))('%s', (orm) => {
  for (const { name, run } of adapterTests(subjects[orm]!)) it.concurrent(name, run, 90_000);
});

describe('behind PgBouncer in transaction mode', () => {
  const cleanUps: (() => unknown)[] = [];
  let host: string;

  beforeAll(async () => {
    ({ host } = new URL(await throughPgBouncer({ database: postgresUrl(), defer: (one) => cleanUps.push(one) })));
  });
  afterAll(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

  describe.each(Object.keys(ORMS))('%s', (orm) => {
    const open = (url: string) => ORMS[orm]!.open(Object.assign(new URL(url), { host }).href);
    for (const { name, run } of adapterTests({ ...ORMS[orm]!, open })) it.concurrent(name, run, 90_000);
  });
});
