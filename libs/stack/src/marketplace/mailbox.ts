import { freePort, LOOPBACK } from '#tools/processes/ports.js';
import { once } from 'node:events';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import PostalMime from 'postal-mime';
import { SMTPServer, type SMTPServerDataStream } from 'smtp-server';

const KEPT = 10_000;

export interface Mailbox {
  /** For SMTP_URL. */
  url: string;
  stop(): Promise<void>;
}

export interface ReceivedMail {
  to: string[];
  subject: string;
  text: string;
}

/** An SMTP server that delivers nothing, and keeps the latest messages as .eml files in the data folder's mail/. */
export async function startMailbox(dataDir: string): Promise<Mailbox> {
  const folder = join(dataDir, 'mail');
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const files = filesIn(folder);
  let received = 0;

  const store = async (stream: SMTPServerDataStream): Promise<void> => {
    const message = await buffer(stream);
    const name = `${new Date().toISOString().replaceAll(':', '')}-${String(++received).padStart(6, '0')}.eml`;
    const file = join(folder, name);
    // For files this small, the thread pool would cost more than the writing.
    writeFileSync(`${file}.draft`, message);
    renameSync(`${file}.draft`, file);
    if (files.push(file) > KEPT) rmSync(files.shift()!, { force: true });
  };
  const smtp = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    onData: (stream, _session, done) => void store(stream).then(() => done(), done),
  });
  // A sender that is killed resets its connection.
  smtp.on('error', () => undefined);
  const port = await freePort();
  await once(smtp.listen(port, LOOPBACK), 'listening');
  return { url: `smtp://${LOOPBACK}:${port}`, stop: () => new Promise((resolve) => smtp.close(resolve)) };
}

/** What the mailbox of a data folder holds, oldest first: everything, or what went to one address. */
export async function readMail(dataDir: string, to?: string): Promise<ReceivedMail[]> {
  const found: ReceivedMail[] = [];
  for (const file of filesIn(join(dataDir, 'mail'))) {
    const mail = await PostalMime.parse(await readFile(file));
    const recipients = (mail.to ?? []).flatMap(({ address }) => address ?? []);
    if (to !== undefined && !recipients.includes(to)) continue;
    found.push({ to: recipients, subject: mail.subject ?? '', text: mail.text ?? '' });
  }
  return found;
}

function filesIn(folder: string): string[] {
  const names = readdirSync(folder).filter((name) => name.endsWith('.eml'));
  return names.sort().map((name) => join(folder, name));
}
