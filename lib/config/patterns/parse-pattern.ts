/** The syntax tree of a regular expression, with only what its running time depends on. */
export type PatternNode =
  /** Matches one character. */
  | { readonly kind: 'character'; readonly source: string }
  /** Matches no text, and looks at one character on either side at most: `^`, `\b`, `(?<!\w)`. */
  | { readonly kind: 'boundary'; readonly source: string }
  /** Any other lookahead or lookbehind. */
  | { readonly kind: 'lookaround'; readonly body: PatternNode }
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly PatternNode[] }
  | {
      readonly kind: 'repeat';
      readonly body: PatternNode;
      readonly min: number;
      readonly max: number;
    };

/** The pattern uses something whose cost cannot be worked out. The message says what. */
export class UncheckablePatternError extends Error {}

const MAX_DEPTH = 32;

/** Parses a pattern that the engine has already accepted. */
export function parsePattern({ source, flags }: RegExp): PatternNode {
  const isUnicode = /[uv]/.test(flags);
  const escape = isUnicode
    ? /\\(?:[pPu]\{[^}]*\}|u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|u\w{4}|x\w\w|c\w|.)|./suy
    : /\\(?:u[\da-fA-F]{4}|x[\da-fA-F]{2}|c[a-zA-Z]|0[0-7]{0,2}|.)|./sy;
  let index = 0;

  const take = (token: RegExp): RegExpExecArray | undefined => {
    token.lastIndex = index;
    const match = token.exec(source) ?? undefined;
    if (match) index = token.lastIndex;
    return match;
  };

  const choice = (depth: number): PatternNode => {
    if (depth > MAX_DEPTH) throw new UncheckablePatternError('its groups nest too deep');
    const parts = [sequence(depth)];
    while (take(/\|/y)) parts.push(sequence(depth));
    return parts.length === 1 && parts[0] ? parts[0] : { kind: 'choice', parts };
  };

  const sequence = (depth: number): PatternNode => {
    const parts: PatternNode[] = [];
    while (index < source.length && !'|)'.includes(source.charAt(index)))
      parts.push(repeat(atom(depth)));
    return parts.length === 1 && parts[0] ? parts[0] : { kind: 'sequence', parts };
  };

  const repeat = (body: PatternNode): PatternNode => {
    const match = take(/(?:([*+?])|\{(\d+)(,\d*)?\})\??/y);
    if (!match) return body;
    const [, sign, least, most] = match;
    if (sign)
      return { kind: 'repeat', body, min: sign === '+' ? 1 : 0, max: sign === '?' ? 1 : Infinity };
    return {
      kind: 'repeat',
      body,
      min: Number(least),
      max: most === ',' ? Infinity : Number(most?.slice(1) ?? least),
    };
  };

  const atom = (depth: number): PatternNode => {
    const start = index;
    if (take(/[$^]|\\[bB]/y)) return { kind: 'boundary', source: source.slice(start, index) };
    if (take(/\\[1-9k]/y)) throw new UncheckablePatternError('it has a backreference');
    if (take(/\(\?[a-z-]/y)) throw new UncheckablePatternError('it changes flags inside a group');
    const group = take(/\((?:(\?<?[=!])|\?:|\?<[^>]*>)?/y);
    if (!group) return { kind: 'character', source: character() };
    const body = choice(depth + 1);
    index++;
    if (group[1] === undefined) return body;
    return body.kind === 'character'
      ? { kind: 'boundary', source: source.slice(start, index) }
      : { kind: 'lookaround', body };
  };

  const character = (): string => {
    const start = index;
    let open = 0;
    do {
      const token = take(escape)?.[0];
      if (token === '[' && (open === 0 || flags.includes('v'))) open++;
      else if (token === ']' && open > 0) open--;
    } while (open > 0 && index < source.length);
    return source.slice(start, index);
  };

  return choice(0);
}
