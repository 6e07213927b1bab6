import { printParseErrorCode, visit } from 'jsonc-parser';
import { showValue } from '../../schema/messages.js';
import { checkDepth, type Document, FileSyntaxError, numberOrText } from './document.js';

const VALUE = 'a value (text goes in double quotes)';
const NAME = 'a name in double quotes, or "}"';
const KEYWORDS = ['true', 'false', 'null'];

/** The library refuses spaces such as U+00A0, which text that is pasted from a web page has. */
const SPECIAL_SPACE = /[^\S \t\n]/g;

/** An object or a list that is not closed yet, with the key and the line of its current member. */
interface Parent {
  readonly value: Record<string, unknown> | unknown[];
  key: string;
  line: number;
}

/** Reads JSON with comments and trailing commas. Returns `null` for text that holds no value. */
export function parseJson(text: string, document: Document): unknown {
  const parents: Parent[] = [];
  let result: unknown = null;
  /** What may come next. The library's error codes do not say, and it has no messages. */
  let expected = VALUE;

  function startValue(line: number): void {
    checkDepth(parents.length, line);
    const parent = parents.at(-1);
    if (parent && Array.isArray(parent.value)) parent.line = line;
  }

  function endValue(value: unknown): void {
    const parent = parents.at(-1);
    if (!parent) {
      result = value;
      expected = 'the end of the file';
    } else if (Array.isArray(parent.value)) {
      document.push(parent.value, value, parent.line);
      expected = '"," or "]"';
    } else {
      document.set(parent.value, parent.key, value, parent.line);
      expected = '"," or "}"';
    }
  }

  function open(value: Parent['value'], line: number): void {
    startValue(line);
    parents.push({ value, key: '', line });
    expected = Array.isArray(value) ? VALUE : NAME;
  }

  /** The library also calls this at the end of the file, where the token's length is 0. */
  function close(_offset: number, length: number): void {
    if (length > 0) endValue(parents.pop()?.value);
  }

  function unexpected(offset: number, line: number): FileSyntaxError {
    const found =
      offset < text.length ? `found ${showValue(wordAt(text, offset))}` : 'the file ends';
    return new FileSyntaxError(line, `expected ${expected}, but ${found}`);
  }

  function errorFor(code: string, offset: number, line: number): FileSyntaxError {
    if (code === 'UnexpectedEndOfComment')
      return new FileSyntaxError(line, 'this comment is never closed; end it with */');
    if (expected === VALUE) startValue(line);
    if (text[offset] === '"' && (expected === VALUE || expected === NAME)) {
      const message =
        code === 'UnexpectedEndOfString'
          ? 'a closing double quote is missing'
          : 'this text holds a bad escape or a tab; write a backslash as \\\\';
      return new FileSyntaxError(line, message);
    }
    const word = wordAt(text, offset);
    if (expected !== VALUE || !KEYWORDS.includes(word)) return unexpected(offset, line);
    // The library takes `true;` for one bad token, but only the `;` is wrong.
    endValue(JSON.parse(word));
    return unexpected(offset + word.length, line);
  }

  // The library counts lines from 0. It recurses without a limit and continues after an error, so
  // the callbacks throw to stop it. Strings come from `text`, where they keep their special spaces.
  visit(
    text.replace(SPECIAL_SPACE, ' '),
    {
      onObjectBegin: (_offset, _length, line) => open({}, line + 1),
      onArrayBegin: (_offset, _length, line) => open([], line + 1),
      onObjectEnd: close,
      onArrayEnd: close,
      onObjectProperty(_key, offset, length, line) {
        const parent = parents.at(-1) as Parent;
        parent.key = JSON.parse(text.slice(offset, offset + length)) as string;
        parent.line = line + 1;
        expected = '":"';
      },
      onSeparator(separator, _offset, _length, line) {
        if (separator === ':') checkDepth(parents.length, line + 1);
        expected = separator === ':' || Array.isArray(parents.at(-1)?.value) ? VALUE : NAME;
      },
      onLiteralValue(value, offset, length, line) {
        startValue(line + 1);
        const source = text.slice(offset, offset + length);
        if (typeof value !== 'number') return endValue(JSON.parse(source));
        // The library splits `10mb` into a number and a word, but the whole of it needs quotes.
        if (wordAt(text, offset) !== source) throw unexpected(offset, line + 1);
        endValue(numberOrText(source));
      },
      onError(code, offset, _length, line) {
        throw errorFor(printParseErrorCode(code), offset, line + 1);
      },
    },
    { allowTrailingComma: true, allowEmptyContent: true },
  );
  return result;
}

/** The word or number at `offset`, or else the one character that is there. */
function wordAt(text: string, offset: number): string {
  const word = /[\w.+-]+/y;
  word.lastIndex = offset;
  return word.exec(text)?.[0] ?? text.charAt(offset);
}
