import type { Block } from './markdown.js';

/** A reader who does not yet see what the page shows asks again. */
const SHOWS = `shows() {
  local until=$((SECONDS + 180)) got
  until got=$(eval "$1" 2>/dev/null) && [[ $got == "$2" ]]; do
    if ((SECONDS > until)); then echo "$1 gave: $got"; tail -n 20 ./*.log; return 1; fi
    sleep 0.2
  done
}`;

const quote = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;

/** In each hunk, the lines with a plus take the place of those with a minus. */
function editsOf(file: string, diff: string): string {
  const side = (hunk: string, sign: string) =>
    quote(
      hunk
        .split('\n')
        .flatMap((line) => (line.startsWith(sign) ? [line.slice(1)] : []))
        .join('\n'),
    );
  const edit = (hunk: string) =>
    `text=$(<${file}) old=${side(hunk, '-')} new=${side(hunk, '+')}
     [[ $text == *"$old"* ]] || { echo "${file} does not have: $old"; exit 1; }
     printf '%s\\n' "\${text%%"$old"*}$new\${text#*"$old"}" > ${file}`;
  return diff.split('@@\n').map(edit).join('\n');
}

function commandsOf({ file, language, code }: Block): string {
  if (file && language === 'diff') return editsOf(file, code);
  if (file) return `printf %s ${quote(code)} > ${file}`;
  if (language === 'sh') return code;
  if (language !== 'console') throw new Error(`The page has a ${language} block that is neither a file nor a command.`);
  const exchanges = code.split(/^\$ /m).slice(1);
  return exchanges
    .map((exchange) => exchange.trimEnd().split('\n'))
    .map(([command, ...output]) => `shows ${quote(command)} ${quote(output.join('\n'))}`)
    .join('\n');
}

/** Blocks of the manual as one Bash script, with some of their text replaced. */
export function scriptOf(blocks: Block[], replacements: Record<string, string> = {}): string {
  let steps = blocks.map(commandsOf).join('\n');
  const texts = Object.keys(replacements);
  for (const text of texts) if (!steps.includes(text)) throw new Error(`The page no longer has ${text}.`);
  // In one pass, since the port that stands for 3001 may have 3002 in it.
  const any = new RegExp(texts.map((text) => text.replace(/\W/g, '\\$&')).join('|'), 'g');
  if (texts.length > 0) steps = steps.replace(any, (text) => replacements[text]!);
  return ['set -e', `trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT`, SHOWS, steps].join('\n');
}
