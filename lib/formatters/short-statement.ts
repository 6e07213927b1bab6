/** Cuts a statement to `length`. A query's columns go first, since its tables say more. */
export function shortStatement(text: string, length: number): string {
  if (text.length <= length) return text;
  const short = withoutColumns(text);
  if (short.length <= length) return short;
  const splitsPair = (short.codePointAt(length - 2) as number) > 0xffff;
  return `${short.slice(0, length - (splitsPair ? 2 : 1))}…`;
}

const SELECT = /^select(?: distinct)? /i;
const BRACKET_OR_FROM = /[()]|"[^"]*"|`[^`]*`|(?<! distinct) from /gi;

/** The `from` of a subquery or of `extract(year from day)` does not end the columns. */
function withoutColumns(text: string): string {
  const select = SELECT.exec(text)?.[0];
  if (select === undefined) return text;
  let depth = 0;
  BRACKET_OR_FROM.lastIndex = select.length;
  for (let match; (match = BRACKET_OR_FROM.exec(text));) {
    const [token] = match;
    if (token === '(') depth++;
    else if (token === ')') depth--;
    else if (depth === 0 && token.startsWith(' ')) {
      // `select *` is as short as it can be.
      return match.index > select.length + 1 ? `${select}…${text.slice(match.index)}` : text;
    }
  }
  return text;
}
