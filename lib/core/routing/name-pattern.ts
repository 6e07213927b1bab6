/** Returns a test for names that ignores letter case. In the pattern, `*` matches any text. */
export function namePattern(pattern: string): (name: string) => boolean {
  const [start = '', ...middle] = pattern.toLowerCase().split('*');
  const end = middle.pop();
  if (end === undefined) return (name) => name.toLowerCase() === start;

  // Searching for each piece in turn never backtracks, as a regular expression would.
  return (given) => {
    const name = given.toLowerCase();
    if (!name.startsWith(start)) return false;
    let position = start.length;
    for (const piece of middle) {
      const found = name.indexOf(piece, position);
      if (found < 0) return false;
      position = found + piece.length;
    }
    return name.length - end.length >= position && name.endsWith(end);
  };
}

/**
 * Returns a look-up by any of several names. An exact key wins over a pattern, and a longer pattern
 * over a shorter.
 */
export function bestMatch<Value>(
  table: Readonly<Record<string, Value>>,
): (...names: string[]) => Value | undefined {
  const weight = (key: string): number =>
    key.includes('*') ? key.length : Number.MAX_SAFE_INTEGER;
  const rows = Object.entries(table)
    .reverse()
    .sort(([left], [right]) => weight(right) - weight(left))
    .map(([key, value]) => ({ matches: namePattern(key), value }));
  return (...names) => rows.find((row) => names.some(row.matches))?.value;
}
