import type { Command } from 'commander';
import { migrationSql } from '../../drivers/postgres/migrate.js';
import { MIGRATIONS } from '../../drivers/postgres/migrations.js';
import { DEFAULT_SCHEMA, schemaName } from '../../model/names.js';
import { wholeNumber } from '../command.js';

export function sql(program: Command): void {
  program
    .command('sql')
    .description('print the SQL that creates or upgrades the quadrille schema')
    .option('--from <version>', 'the version that the database has now', wholeNumber(0, MIGRATIONS.length), 0)
    .option('--schema <name>', 'the "schema" that the service gives to QuadrilleModule', DEFAULT_SCHEMA)
    .action(({ from, schema }: { from: number; schema: string }) => {
      process.stdout.write(migrationSql(from, schemaName('--schema', schema)) || `-- Version ${from} is the latest.\n`);
    });
}
