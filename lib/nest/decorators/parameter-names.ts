const NAME = /^\s*([\p{ID_Start}_$][\p{ID_Continue}$]*)\s*(?:=|$)/u;

/**
 * Reads the names of a function's parameters from its source. A destructured or a rest parameter
 * has none. Reading stops at anything that could hide a comma, so no name gets the wrong position.
 */
export function parameterNames(source: string): (string | undefined)[] {
  const names: (string | undefined)[] = [];
  const open = source.indexOf('(');
  // A computed or quoted method name could hold the parenthesis.
  if (open < 0 || /["'`[/]|=>/.test(source.slice(0, open))) return names;

  let start = open + 1;
  let depth = 0;
  let quote: string | undefined;
  for (let index = start; index < source.length; index++) {
    const character = source.charAt(index);
    if (quote !== undefined) {
      if (character === '\\') index++;
      else if (character === quote) quote = undefined;
    } else if (character === '"' || character === "'") {
      quote = character;
    } else if (character === '`' || character === '/') {
      break;
    } else if ('([{'.includes(character)) {
      depth++;
    } else if (depth > 0) {
      if (')]}'.includes(character)) depth--;
    } else if (character === ',' || character === ')') {
      const parameter = source.slice(start, index).trim();
      if (parameter !== '') names.push(NAME.exec(parameter)?.[1]);
      if (character === ')') break;
      start = index + 1;
    }
  }
  return names;
}
