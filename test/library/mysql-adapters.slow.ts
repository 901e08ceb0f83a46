import { adapterTests } from 'quadrille/testing';
import { MYSQL_ORMS } from './support/mysql-orms.js';

describe.each(Object.keys(MYSQL_ORMS))('%s on MySQL', (orm) => {
  for (const { name, run } of adapterTests(MYSQL_ORMS[orm]!)) it.concurrent(name, run, 90_000);
});
