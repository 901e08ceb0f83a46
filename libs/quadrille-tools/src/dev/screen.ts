import { relative } from 'node:path';
import { styleText } from 'node:util';
import { linesOf, type Settings } from './settings.js';

export function say(message: string): void {
  console.log(message);
}

export function warn(message: string): void {
  console.log(styleText('yellow', message));
}

export function showSettings(dataDir: string, { variables, databases }: Settings): void {
  const folder = relative('', dataDir) || '.';
  const [service] = Object.keys(databases);
  const lines = [
    `Postgres${variables.TEST_MYSQL_URL ? ', MySQL' : ''} and Kafka are ready. These settings are also in ${folder}/env:`,
    '',
    ...linesOf(variables).map((line) => `  ${line}`),
    '',
  ];
  if (service) {
    lines.push(
      'Other quadrille commands find them by themselves. Each service has a file with its DATABASE_URL and KAFKA_BROKERS:',
      '',
      `  node --env-file=${folder}/${service}.env …`,
      '',
    );
  }
  say(`\n${lines.join('\n')}`);
}

export function showConsole(link: string): void {
  say(`The console is ready. This link signs you in:\n\n  ${styleText('cyan', link)}\n`);
  say('Ctrl-C stops everything, and keeps the data.');
}
