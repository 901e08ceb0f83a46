import type { BackupSummary } from '../tools/backup/folder.js';
import { table } from './terminal.js';

export function summaryTable({ databases }: BackupSummary): string {
  return table([
    ['DATABASE', 'TABLES', 'ROWS'],
    ...databases.map(({ name, sharedWith = [], tables, rows }) => [[name, ...sharedWith].join(', '), tables, rows]),
  ]);
}
