// Reads the arguments of a `console` call. Primitives become the message, as `console` would print
// them. An object never goes through `util.inspect`, whose text could not be masked by key.
import { format, stripVTControlCharacters, types } from 'node:util';
import { type Call, makeCall } from '../../core/capture/call.js';
import { errorParts, isError, isStack, unreadable } from '../../core/capture/errors.js';
import { MASK } from '../../core/capture/secrets/mask.js';
import { FIRST_FRAME } from '../../core/capture/secrets/text-secrets.js';
import { type Level, parseLevel } from '../../core/entry/levels.js';

/** Returns a value as masked JSON. */
type JsonOf = (value: unknown) => string;

const SPECIFIER = /%[sdifjoOc%]/g;

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Sorts the arguments of `console.log` into message, error and values. It calls no function. */
export function readConsoleCall(args: readonly unknown[], jsonOf: JsonOf): Call {
  const objects: object[] = [];
  const words: string[] = [];
  let next = 0;
  if (typeof args[0] === 'string' && args.length > 1) {
    const filled = (args[next++] as string).replace(
      SPECIFIER,
      (specifier, at: number, all: string) => {
        if (specifier === '%%') return '%';
        if (next >= args.length) return specifier;
        const value = args[next++];
        if (specifier === '%c') return '';
        if (!isObject(value)) return primitiveText(specifier, value);
        if (isSecret(all.slice(0, at), value, jsonOf)) return MASK;
        objects.push(value);
        return objectText(specifier, value, jsonOf);
      },
    );
    words.push(filled);
  }
  for (const value of args.slice(next)) {
    if (!isObject(value)) words.push(primitiveText('%s', value));
    else if (isSecret(words.at(-1) ?? '', value, jsonOf)) words.push(MASK);
    else objects.push(value);
  }

  // Colours go before masking, which a code between a name and its secret would defeat.
  const text = withoutColours(words.join(' ')).trimEnd();
  const index = objects.findIndex(isError);
  if (index >= 0) {
    const [error] = objects.splice(index, 1);
    const { name, message } = errorParts(error);
    return makeCall(text || message || name, objects, error);
  }
  const frames = isStack(text) ? text.indexOf(FIRST_FRAME) : -1;
  return frames < 0 ? makeCall(text, objects) : makeCall(text.slice(0, frames), objects, text);
}

const LABEL = /([\w-]+)["']? ?[:=] ?$/;
const MAX_LABEL_LENGTH = 100;

/** In `console.log('token:', list)` the label is the only key that the object has. */
function isSecret(before: string, value: object, jsonOf: JsonOf): boolean {
  const label = LABEL.exec(withoutColours(before.slice(-MAX_LABEL_LENGTH)))?.[1];
  return label !== undefined && !isError(value) && jsonOf({ [label]: [] }).includes(MASK);
}

function primitiveText(specifier: string, value: unknown): string {
  // `format` would show a function's source, or its properties.
  if (typeof value === 'function') return `[Function: ${value.name || 'anonymous'}]`;
  // `%j` throws for a bigint.
  if (typeof value === 'bigint' && specifier === '%j') return String(value);
  return format(specifier, typeof value === 'string' ? withoutColours(value) : value);
}

function objectText(specifier: string, value: object, jsonOf: JsonOf): string {
  try {
    if (['%d', '%i', '%f'].includes(specifier)) return format(specifier, value);
    if (isError(value)) {
      const { name, message } = errorParts(value);
      return `${name}: ${message}`;
    }
    const json = jsonOf(value);
    if (specifier === '%j') return json;
    if (json.startsWith('"')) return JSON.parse(json) as string;
    // An object with only private fields has nothing to show but its own text.
    const text = specifier === '%s' && json === '{}' ? ownText(value) : undefined;
    return text ?? json;
  } catch (thrown) {
    return unreadable(thrown);
  }
}

function ownText(value: { toString?: () => unknown }): string | undefined {
  const text = value.toString?.();
  return typeof text === 'string' && !text.startsWith('[object ') ? text : undefined;
}

function withoutColours(text: string): string {
  return text.includes('\x1b') ? stripVTControlCharacters(text) : text;
}

/** Returns the data of `console.table` with only the columns that the call asks for. */
export function withColumns(data: unknown, columns: readonly string[] | undefined): unknown {
  if (columns === undefined || !isObject(data) || types.isMap(data) || types.isSet(data)) {
    return data;
  }
  const pick = (row: unknown): object =>
    Object.fromEntries(
      columns
        .filter((column) => isObject(row) && Object.hasOwn(row, column))
        .map((column) => [column, (row as Record<string, unknown>)[column]]),
    );
  if (Array.isArray(data)) return data.map(pick);
  return Object.fromEntries(Object.entries(data).map(([key, row]) => [key, pick(row)]));
}

const NODE_WARNING = `(${process.release.name}:${process.pid}) `;
const NEST_TEXT = /^\[[^\]\n]+\] \d+ +- [^[\n]*? (VERBOSE|DEBUG|LOG|WARN|ERROR|FATAL) /;
const NEST_JSON = /^\{\s*"?level"?: ?["'](verbose|debug|log|warn|error|fatal)["'],\s*"?pid"?:/;
/** Enough for the start of a line of Nest's, with its colour codes. */
const HEAD_LENGTH = 200;

/**
 * Returns the level that a line states itself. Node prints its warnings with `console.error`, and
 * Nest's `ConsoleLogger` with `forceConsole` prints even `fatal` with `console.log`.
 */
export function statedLevel(args: readonly unknown[]): Level | undefined {
  const [line] = args;
  if (args.length !== 1 || typeof line !== 'string') return undefined;
  if (line.startsWith(NODE_WARNING)) return 'warn';
  const head = withoutColours(line.slice(0, HEAD_LENGTH));
  return parseLevel((NEST_TEXT.exec(head) ?? NEST_JSON.exec(head))?.[1]);
}
