import { readFileSync } from 'node:fs';

export interface Block {
  language: string;
  code: string;
  /** The file that it is, when the paragraph before it is just that name and a colon. */
  file?: string;
}

/** The fenced blocks of a page, from one of its headings to a later one, or to its end. */
export function blocksOf(page: string, heading = '# ', until?: string): Block[] {
  const text = readFileSync(page, 'utf8');
  const placeOf = (title: string): number => {
    if (!text.includes(title)) throw new Error(`${page} has no heading "${title}".`);
    return text.indexOf(title);
  };
  const blocks = text
    .slice(placeOf(heading), until ? placeOf(until) : undefined)
    .matchAll(/^(?:`([^`\n]+)`:\n\n)?```(\w+)\n(.*?)^```$/gms);
  return [...blocks].map(([, file, language, code]) => ({ file, language, code }));
}
