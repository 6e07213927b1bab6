import type { LogValue } from './entry.js';

/** Characters that terminals and editors act on: C0 and C1 controls, line separators and bidi. */
const CONTROL = /[^ -~\xa0-\u2027\u202f-\u2065\u206a-\uffff]/;
const CONTROLS = /[^ -~\xa0-\u2027\u202f-\u2065\u206a-\uffff]/g;

/** Escapes a character as `\n`, `\r`, `\t` or `\u001b`. */
export function escapeCharacter(character: string): string {
  if (character === '\n') return '\\n';
  if (character === '\r') return '\\r';
  if (character === '\t') return '\\t';
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Escapes line breaks and control characters, so that `text` is safe to print. */
export function oneLine(text: string): string {
  if (!CONTROL.test(text)) return text;
  // A stack usually has only line breaks to escape, and this replacement needs no callback.
  const joined = text.replaceAll('\n', '\\n');
  return CONTROL.test(joined) ? joined.replace(CONTROLS, escapeCharacter) : joined;
}

/** Splits `text` into lines that are safe to print. A tab becomes two spaces. */
export function printableLines(text: string): string[] {
  if (!CONTROL.test(text)) return [text];
  return text.split(/\r?\n/).map((line) => oneLine(line.replaceAll('\t', '  ')));
}

/** Returns a string unchanged, `undefined` as empty text, and any other value as JSON. */
export function valueText(value: LogValue | undefined): string {
  if (typeof value === 'string') return value;
  if (value === undefined) return '';
  return typeof value === 'object' ? oneLine(JSON.stringify(value)) : String(value);
}
