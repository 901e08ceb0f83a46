import { mermaid } from './markdown.js';

const MARKER = /^<!-- *(?:quadrille:saga +(\S+)|\/quadrille:saga) *-->\s*$/;

/** Fills each `<!-- quadrille:saga NAME -->` … `<!-- /quadrille:saga -->` block, and leaves every other byte alone. */
export function embedDiagrams(file: string, text: string, diagrams: ReadonlyMap<string, string>): string {
  const newline = text.includes('\r\n') ? '\r\n' : '\n';
  const kept: string[] = [];
  let open: string | undefined;
  let blocks = 0;
  const unclosed = (): Error => new Error(`In ${file}, the block of ${open} needs a closing <!-- /quadrille:saga -->.`);

  for (const line of text.split(/(?<=\n)/)) {
    const [marker, saga] = MARKER.exec(line.trimStart()) ?? [];
    if (marker !== undefined && saga === undefined) open = undefined;
    if (open === undefined) kept.push(line);
    if (saga === undefined) continue;
    if (open !== undefined) throw unclosed();
    const diagram = diagrams.get(saga);
    if (diagram === undefined) throw new Error(`${file} asks for a diagram of ${saga}, and there is no such saga.`);
    kept.push(`\n${mermaid(diagram)}\n\n`.replaceAll('\n', newline));
    open = saga;
    blocks += 1;
  }
  if (open !== undefined) throw unclosed();
  if (blocks > 0) return kept.join('');
  throw new Error(
    `${file} needs the lines <!-- quadrille:saga NAME --> and <!-- /quadrille:saga --> where a diagram goes.`,
  );
}
