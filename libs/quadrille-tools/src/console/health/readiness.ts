import { z } from 'zod';

const TIMEOUT = 4000;
const MAX_SHOWN = 1000;

/** What a service's health address said. */
export interface Readiness {
  readonly readiness: 'ready' | 'not ready' | 'unreachable' | 'unknown';
  /** As it came, when it was not ready. */
  readonly answer?: string;
  /** In sentences. */
  readonly problems: readonly string[];
  readonly warnings: readonly string[];
}

export const NOT_ASKED: Readiness = { readiness: 'unknown', problems: [], warnings: [] };

const sentences = z.array(z.string()).catch([]);
/** A report of Quadrille's, or one of Nest's Terminus. */
const report = z.object({
  problems: sentences,
  warnings: sentences,
  error: z.record(z.string(), z.object({ message: z.string().catch('it is down') })).catch({}),
});

/** It never rejects. */
export async function readinessOf(url: string): Promise<Readiness> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT), redirect: 'manual' });
    const body = await response.text();
    const { problems, warnings } = sentencesIn(body, response.headers.get('content-type'));
    if (response.ok) return { readiness: 'ready', problems: [], warnings };
    if (problems.length === 0) problems.push(`Its health address answers with status ${response.status}.`);
    return { readiness: 'not ready', answer: body.slice(0, MAX_SHOWN), problems, warnings };
  } catch {
    return { readiness: 'unreachable', problems: ['Its health address does not answer.'], warnings: [] };
  }
}

function sentencesIn(body: string, contentType: string | null): { problems: string[]; warnings: string[] } {
  const shown = (texts: string[]): string[] => texts.slice(0, 20).map((text) => text.slice(0, MAX_SHOWN));
  try {
    const { problems, warnings, error } = report.parse(JSON.parse(body));
    const checks = Object.entries(error).map(([name, { message }]) => `${name}: ${message}`);
    return { problems: shown([...problems, ...checks]), warnings: shown(warnings) };
  } catch {
    const isPlain = contentType?.startsWith('text/plain') && body.trim() !== '';
    return { problems: isPlain ? shown([body.trim()]) : [], warnings: [] };
  }
}
