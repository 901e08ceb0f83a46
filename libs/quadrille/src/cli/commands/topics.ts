import type { Command } from 'commander';
import { topicUse } from '../../tools/manifest/topics.js';
import { choreographyOf } from '../choreography.js';
import { printJson } from '../command.js';
import { table } from '../terminal.js';

export function topics(program: Command): void {
  program
    .command('topics')
    .description('list the topics to create, and the topics and groups that each service must be allowed')
    .option('--json', 'print JSON')
    .action(run);
}

async function run({ json }: { json?: boolean }, command: Command): Promise<void> {
  const { config, choreography } = await choreographyOf(command);
  const use = topicUse(choreography, config.kafka?.prefix);
  if (json) return printJson(use);
  const rows = use.services.map(({ service, reads, writes, groups, groupPrefixes }) => [
    service,
    ...[writes, reads, [...groups, ...groupPrefixes.map((start) => `${start}*`)]].map(
      (names) => names.join(' ') || '-',
    ),
  ]);
  console.log(`Topics: ${use.topics.join(' ')}\n\n${table([['SERVICE', 'WRITES', 'READS', 'GROUPS'], ...rows])}`);
}
