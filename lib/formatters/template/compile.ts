import { plainEntry } from '../../core/entry/captured-entry.js';
import type { Formatter } from '../../core/entry/entry.js';
import { oneLine, printableLines, valueText } from '../../core/entry/printable.js';
import type { TemplateToken } from '../options.js';
import { parseTemplate, type TokenUse } from './parse.js';
import { type Escape, fixedPart, joinParts, PER_ENTRY, type TemplatePart } from './part.js';
import type { Compiler } from './property-tokens.js';
import { builtInTokens, findToken, type Token } from './tokens.js';

/** How a template is compiled. */
export interface TemplateOptions {
  /** Tokens of your own, by name. One may replace a built-in token. */
  readonly tokens?: Readonly<Record<string, TemplateToken>>;
  /**
   * What happens to a line break in a value. `escape`, the default, writes it as `\n`.
   * `indent` continues on an indented line. `keep` leaves it, for text that holds one entry, such
   * as a mail. Other control characters are always escaped.
   */
  readonly lineBreaks?: 'escape' | 'indent' | 'keep';
  /**
   * Encodes the value of each token, for example for a URL or HTML. It runs last, and does not
   * apply to the template's own text.
   */
  readonly encode?: (text: string) => string;
}

function escapeOf({ lineBreaks = 'escape', encode }: TemplateOptions): Escape {
  const separator = lineBreaks === 'indent' ? '\n    ' : '\n';
  const printable: Escape =
    lineBreaks === 'escape' ? oneLine : (value) => printableLines(value).join(separator);
  return encode ? (value) => encode(printable(value)) : printable;
}

function ownToken(token: TemplateToken): Token {
  return (parameter, { escape }) => ({
    dependsOn: PER_ENTRY,
    expand: (entry) => escape(valueText(token(plainEntry(entry), parameter) ?? undefined)),
  });
}

/**
 * Compiles a template into a formatter. Throws if a token is unknown or misused. Values are never
 * searched for tokens, so braces in a message stay text.
 *
 * @example
 * const format = compileTemplate('{timestamp(HH:mm:ss)} {severity} {message}');
 */
export function compileTemplate(template: string, options: TemplateOptions = {}): Formatter {
  const builtIn = builtInTokens();
  const own = options.tokens ?? {};
  const compiler: Compiler = {
    escape: escapeOf(options),
    encode: options.encode ?? ((text) => text),
    compile,
  };

  function compile({ name, parameter }: TokenUse): TemplatePart {
    const given = findToken(own, name);
    const token = given ? ownToken(given) : findToken(builtIn, name);
    if (token === undefined) {
      const known = Object.keys({ ...builtIn, ...own }).join(', ');
      throw new Error(
        `{${name}} is not a token; write {keyvalue(${name})} for a property, {{${name}}} for ` +
          `the text itself, or use one of ${known}`,
      );
    }
    try {
      return token(parameter, compiler);
    } catch (error) {
      throw new Error(`in {${name}}, ${(error as Error).message}`, { cause: error });
    }
  }

  return joinParts(
    parseTemplate(template).map((piece) =>
      typeof piece === 'string' ? fixedPart(piece) : compile(piece),
    ),
  );
}
