import type { LogValue } from './entry.js';

/** What a terminal or an editor would act on: C0 and C1 controls, line separators, bidi. */
const CONTROL = /[^ -~\xa0-\u2027\u202f-\u2065\u206a-\uffff]/;
const CONTROLS = /[^ -~\xa0-\u2027\u202f-\u2065\u206a-\uffff]/g;

/** A character as `\n`, `\r`, `\t` or `\u001b`. */
export function escapeCharacter(character: string): string {
  if (character === '\n') return '\\n';
  if (character === '\r') return '\\r';
  if (character === '\t') return '\\t';
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** `text` with its line breaks and control characters spelled out, so it is safe to print. */
export function oneLine(text: string): string {
  if (!CONTROL.test(text)) return text;
  // In a stack the line breaks are all there is, and this replacement needs no callback.
  const joined = text.replaceAll('\n', '\\n');
  return CONTROL.test(joined) ? joined.replace(CONTROLS, escapeCharacter) : joined;
}

/** The lines of `text`, each safe to print. A tab becomes two spaces. */
export function printableLines(text: string): string[] {
  if (!CONTROL.test(text)) return [text];
  return text.split(/\r?\n/).map((line) => oneLine(line.replaceAll('\t', '  ')));
}

/** A value as text: a string as it is, an absent one as nothing, anything else as JSON. */
export function valueText(value: LogValue | undefined): string {
  if (typeof value === 'string') return value;
  if (value === undefined) return '';
  return typeof value === 'object' ? oneLine(JSON.stringify(value)) : String(value);
}
