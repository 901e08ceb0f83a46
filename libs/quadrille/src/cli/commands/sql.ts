import { type Command, Option } from 'commander';
import * as mysql from '../../drivers/mysql/migrate.js';
import { MIGRATIONS as MYSQL_MIGRATIONS } from '../../drivers/mysql/migrations.js';
import * as postgres from '../../drivers/postgres/migrate.js';
import { MIGRATIONS } from '../../drivers/postgres/migrations.js';
import { type Dialect, DIALECTS } from '../../model/dialect.js';
import { DEFAULT_SCHEMA, schemaName } from '../../model/names.js';
import { wholeNumber } from '../command.js';

export function sql(program: Command): void {
  program
    .command('sql')
    .description('print the SQL that creates or upgrades the quadrille schema')
    .option('--from <version>', 'the version that the database has now', wholeNumber(0, MIGRATIONS.length), 0)
    .option('--schema <name>', 'the "schema" that the service gives to QuadrilleModule', DEFAULT_SCHEMA)
    .addOption(new Option('--dialect <name>', 'the kind of database').choices(DIALECTS).default('postgres'))
    .action(({ from, schema, dialect }: { from: number; schema: string; dialect: Dialect }) => {
      if (dialect === 'mysql' && from > MYSQL_MIGRATIONS.length) {
        throw new Error(`MySQL's tables have versions of their own, and the latest is ${MYSQL_MIGRATIONS.length}.`);
      }
      const { migrationSql } = dialect === 'mysql' ? mysql : postgres;
      process.stdout.write(migrationSql(from, schemaName('--schema', schema)) || `-- Version ${from} is the latest.\n`);
    });
}
