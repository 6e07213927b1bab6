import { show } from '../../schema/messages.js';
import { DEEPEST, type Document, numberOrText, SyntaxFault } from './document.js';

const WORDS = new Map<string, unknown>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/**
 * Reads JSON with comments and trailing commas. Text that holds no value gives `null`. It is not
 * a library's job because the usual one, jsonc-parser, does not load from an esbuild bundle.
 */
export function parseJson(text: string, document: Document): unknown {
  return new JsonReader(text, document).read();
}

class JsonReader {
  private index = 0;
  private line = 1;

  constructor(
    private readonly text: string,
    private readonly document: Document,
  ) {}

  read(): unknown {
    const value = this.peek() === undefined ? null : this.value(0);
    if (this.peek() !== undefined) throw this.expected('the end of the file');
    return value;
  }

  private value(depth: number): unknown {
    if (depth > DEEPEST) throw new SyntaxFault(this.line, `this nests more than ${DEEPEST} deep`);
    const start = this.peek();
    if (start === '{') return this.object(depth + 1);
    if (start === '[') return this.list(depth + 1);
    if (start === '"') return this.string();
    const word = this.word();
    const isNumber = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/.test(word);
    if (!isNumber && !WORDS.has(word)) throw this.expected('a value (text goes in double quotes)');
    this.index += word.length;
    return isNumber ? numberOrText(word) : WORDS.get(word);
  }

  private object(depth: number): unknown {
    const object = {};
    this.members('}', (line) => {
      if (this.peek() !== '"') throw this.expected('a name in double quotes, or "}"');
      const key = this.string();
      if (!this.take(':')) throw this.expected('":"');
      this.document.set(object, key, this.value(depth), line);
    });
    return object;
  }

  private list(depth: number): unknown {
    const list: unknown[] = [];
    this.members(']', (line) => this.document.push(list, this.value(depth), line));
    return list;
  }

  private members(closing: string, read: (line: number) => void): void {
    this.index++;
    while (!this.take(closing)) {
      read(this.line);
      if (!this.take(',') && this.peek() !== closing) throw this.expected(`"," or "${closing}"`);
    }
  }

  private string(): string {
    const { text, index: start } = this;
    let end = start + 1;
    while (end < text.length && text[end] !== '"' && text[end] !== '\n')
      end += text[end] === '\\' ? 2 : 1;
    if (text[end] !== '"') throw new SyntaxFault(this.line, 'a closing double quote is missing');
    this.index = end + 1;
    try {
      return JSON.parse(text.slice(start, this.index)) as string;
    } catch {
      throw new SyntaxFault(
        this.line,
        'this text holds a bad escape or a tab; write a backslash as \\\\',
      );
    }
  }

  private take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.index++;
    return true;
  }

  /** Moves past space and comments, and gives the next character. */
  private peek(): string | undefined {
    const { text } = this;
    for (;;) {
      const character = text[this.index];
      if (character === '/' && text[this.index + 1] === '/') {
        const end = text.indexOf('\n', this.index);
        this.index = end < 0 ? text.length : end;
      } else if (character === '/' && text[this.index + 1] === '*') {
        const end = text.indexOf('*/', this.index + 2);
        if (end < 0)
          throw new SyntaxFault(this.line, 'this comment is never closed; end it with */');
        while (this.index < end + 2) if (text[this.index++] === '\n') this.line++;
      } else if (character?.trim() === '') {
        if (text[this.index++] === '\n') this.line++;
      } else {
        return character;
      }
    }
  }

  private word(): string {
    const word = /[\w.+-]*/y;
    word.lastIndex = this.index;
    return word.exec(this.text)?.[0] ?? '';
  }

  private expected(what: string): SyntaxFault {
    const next = this.peek();
    const found = next === undefined ? 'the file ends' : `found ${show(this.word() || next)}`;
    return new SyntaxFault(this.line, `expected ${what}, but ${found}`);
  }
}
