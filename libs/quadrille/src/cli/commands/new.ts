import { type Command, Option } from 'commander';
import { ORMS } from '../scaffold/orms.js';
import { RUNNERS, type ScaffoldOptions, scaffoldParticipant } from '../scaffold/participant.js';

export function create(program: Command): void {
  program
    .command('new')
    .description('write the files to start from')
    .command('participant <name>')
    .description('a service with a step, its compensation and their test')
    .option('--folder <path>', 'where to write (default: src/<name>)')
    .addOption(new Option('--orm <name>', "the ORM (default: the project's, or typeorm)").choices(Object.keys(ORMS)))
    .addOption(new Option('--runner <name>', "the test runner (default: the project's)").choices(Object.keys(RUNNERS)))
    .action((name: string, options: ScaffoldOptions) => {
      const { files, missing } = scaffoldParticipant(name, options);
      const schemas = files.filter((file) => file.endsWith('.prisma'));
      const next = [
        ...(missing.length > 0 ? [`Install ${missing.join(', ')}.`] : []),
        ...schemas.map((schema) => `Run "npx prisma generate --schema ${schema}".`),
        'Run your tests with "quadrille dev --no-kafka -- npm test", or with TEST_POSTGRES_URL set to a Postgres superuser.',
        "Replace the placeholders in events.ts with your saga's events.",
        `Add ${name} to the services in quadrille.config.ts, and run "quadrille check".`,
      ];
      console.log(['Wrote:', ...files.map(indent), '', 'Next:', ...next.map(indent)].join('\n'));
    });
}

function indent(line: string): string {
  return `  ${line}`;
}
