/** Text that stays text, on one line. */
export function plain(text: string): string {
  return text.replace(/\s+/g, ' ').replace(/[\\`*_[\]<>|&~$#]/g, '\\$&');
}

export function code(name: string): string {
  return /^[\w.$#/ -]+$/.test(name) ? `\`${name}\`` : plain(name);
}

export function codes(names: readonly string[]): string {
  return names.map(code).join(', ');
}

/** A heading and a table, or nothing when there are no rows. Columns that are empty throughout are left out. */
export function section(title: string, head: readonly string[], rows: readonly (readonly string[])[]): string[] {
  if (rows.length === 0) return [];
  const used = head.map((_, column) => rows.some((row) => row[column]));
  const line = (cells: readonly string[]): string => `| ${cells.filter((_, column) => used[column]).join(' | ')} |`;
  return [`## ${title}`, [head, head.map(() => '---'), ...rows].map(line).join('\n')];
}

export function mermaid(diagram: string): string {
  return `\`\`\`mermaid\n${diagram}\n\`\`\``;
}
