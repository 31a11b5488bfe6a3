/** A Markdown table. The first row is the heading. */
export function markdownTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(3, ...rows.map((row) => row[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [rows[0], widths.map((width) => '-'.repeat(width)), ...rows.slice(1)].map(line).join('\n');
}

/** A target and whether it holds, for a table's cell. */
export function verdict(target, isMet) {
  return `${target}: ${isMet ? 'met' : 'MISSED'}`;
}

/** Whether a name passes a filter from the command line. */
export function isSelected(filter, name) {
  return filter?.includes(name) ?? true;
}
