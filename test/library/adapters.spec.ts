import { adapterTests } from 'quadrille/testing';
import { DataTypes, Sequelize } from 'sequelize';
import { type Database, sequelize } from '../../examples/sequelize-adapter/sequelize.js';
import { ORM, ORMS, poolFor } from './support/orms.js';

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
