import { run } from '#tools/servers/run.js';
import { handOver, serverUser } from '#tools/servers/unprivileged.js';
import { readdirSync, writeFileSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import pg from 'pg';

const COPY_ATTEMPTS = 5;

export interface Primary {
  /** The superuser's. */
  readonly url: string;
  readonly dataFolder: string;
}

/**
 * Replaces a stopped server's data with a base backup, from which it will start as a streaming standby, and gives its
 * superuser's password. The primary must keep its WAL meanwhile (`wal_keep_size`). This copies the files itself, since the
 * npm build has no `pg_basebackup`.
 */
export async function makeStandby(dataFolder: string, primary: Primary): Promise<string> {
  const write = (name: string, text: string): void => {
    writeFileSync(join(dataFolder, name), text, { mode: 0o600 });
    handOver(join(dataFolder, name));
  };
  const client = new pg.Client(primary.url);
  try {
    await client.on('error', () => undefined).connect();
    await client.query(`SELECT pg_backup_start('standby', fast => true)`);
    await copyFiles(primary.dataFolder, dataFolder);
    const { rows } = await client.query<{ labelfile: string }>('SELECT labelfile FROM pg_backup_stop(false)');
    write('backup_label', rows[0]!.labelfile);
  } finally {
    await client.end();
  }
  write('postgresql.auto.conf', `primary_conninfo = '${primary.url}'\n`);
  write('standby.signal', '');
  return new URL(primary.url).password;
}

/** `cp` fails when the running server deletes a file under it, which cannot be told from worse, so it starts over. */
async function copyFiles(from: string, to: string): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    await rm(to, { recursive: true, force: true, maxRetries: 5 });
    for (const folder of [to, join(to, 'pg_wal')]) {
      await mkdir(folder, { mode: 0o700 });
      handOver(folder);
    }
    const entries = readdirSync(from).filter((name) => name !== 'pg_wal' && name !== 'postmaster.pid');
    try {
      return void (await run('cp', ['-R', ...entries, to], { cwd: from, ...serverUser }));
    } catch (error) {
      if (attempt === COPY_ATTEMPTS) throw error;
    }
  }
}
