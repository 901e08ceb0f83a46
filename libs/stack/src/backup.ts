// `backup` in the image: dated backups of the marketplace, once or on a schedule. See docs/marketplace/deployment.md.
import { Command, Option } from 'commander';
import { BackupFolder } from './backups/backup-folder.js';
import { backUpOnSchedule } from './backups/schedule.js';
import { wholeNumber } from './command/whole-number.js';

const HOUR = 3_600_000;
/** Each attempt may hold publishing for a minute. */
const RETRY_MINUTES = 15;

const hours = wholeNumber(1, 8760);
const { into, keep, every, check } = new Command('backup')
  .description('Backs up the marketplace into a folder that is named after the time, and verifies the copy.')
  .option('--into <folder>', 'where the backups are kept', 'backups')
  .option('--keep <count>', 'after a backup, delete all but so many of the newest', wholeNumber(1, 10_000))
  .option('--every <hours>', 'keep running, and back up whenever the newest backup is so old', hours)
  .addOption(
    new Option('--check <hours>', 'take none, and exit with 1 if a schedule of so many hours is over an hour late')
      .argParser(hours)
      .conflicts(['keep', 'every']),
  )
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts<{ into: string; keep?: number; every?: number; check?: number }>();

const folder = new BackupFolder(into);
const stopping = new AbortController();
const { signal } = stopping;
for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stopping.abort(new Error('Interrupted.')));

// Loaded late, since a health check runs --check often.
const take = async (): Promise<void> => (await import('./backups/take-backup.js')).takeBackup(folder, keep, signal);

try {
  if (check !== undefined) {
    const latest = await folder.latest();
    console.log(latest ? `The newest backup is ${latest.path}.` : `There is no backup in ${into}.`);
    process.exitCode = latest && Date.now() - latest.startedAt <= (check + 1) * HOUR ? 0 : 1;
  } else if (every !== undefined) {
    await backUpOnSchedule(folder, take, {
      interval: every * HOUR,
      retryDelay: RETRY_MINUTES * 60_000,
      onFailure: (error) =>
        console.error(`The backup failed, and is tried again in ${RETRY_MINUTES} minutes. ${(error as Error).message}`),
      signal,
    });
  } else {
    await take();
  }
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 2;
}
