import type { Finding } from 'quadrille/operations';
import type { Context } from '../context.js';

export interface ArchiveFinding extends Omit<Finding, 'part'> {
  readonly part: 'archive';
}

/** What is wrong with the console's own parts: its database, and the follower that fills it. */
export async function archiveFindings({ db, follower }: Pick<Context, 'db' | 'follower'>): Promise<ArchiveFinding[]> {
  const { problems, warnings, behind } = await follower.status();
  if (db.trouble !== undefined) {
    return [finding('failing', 'The console’s own database cannot be read.', [`Why: ${db.trouble}.`])];
  }
  const findings =
    warnings.length > 0 ? [finding('warning', 'The console’s archive lacks some events.', warnings)] : [];
  if (problems.length > 0) findings.push(finding('failing', 'The console’s archive is not following Kafka.', problems));
  else if (behind === null)
    findings.push(finding('unknown', 'It is not known whether the console’s archive is up to date.'));
  else if (behind > 0) {
    findings.push(
      finding('failing', 'The console’s archive is behind Kafka.', [`Events to go: ${behind.toLocaleString('en')}.`]),
    );
  }
  return findings;
}

function finding(level: Finding['level'], summary: string, details: readonly string[] = []): ArchiveFinding {
  return { level, part: 'archive', services: [], summary, details };
}
