import { quote, toJson } from '../../core/capture/json-text.js';
import type { LogEntry, LogError, LogValue } from '../../core/entry/entry.js';
import { oneLine, printableLines } from '../../core/entry/printable.js';
import { callSums, countText, keysInMessage } from '../calls.js';
import { shortStatement } from '../short-statement.js';
import { errorHeadline, errorLines, isLogError } from '../error-text.js';
import { closedRequest } from '../request.js';
import { readableDuration } from './duration.js';
import { withoutRepeats } from './http-exception.js';
import type { Paint, Palette } from './palette.js';
import { shortJson } from './short-json.js';

/** The text that `pretty` prints after an entry's columns. All of it is safe to print. */
export interface Body {
  /** The rest of the first line. */
  line: string;
  /** Further lines, not yet indented. */
  readonly below: string[];
}

/** The longest object that stays in the line. */
const MAX_INLINE_WIDTH = 100;
/** How many levels of a wide object are laid out on separate lines. */
const MAX_DEPTH = 4;

/** Text that reads the same without quotes. */
const BARE = /^[!#-<>-~\xa1-\u1fff\u3001-\ud7ff]+$/;
const LOOKS_TYPED = /^(?:-?\d+(?:\.\d+)?|true|false|null)$/;
const LIBRARY_FRAME = /node_modules|node:|<anonymous>\)$|^\.\.\. /;

const HTTP_FIELDS = new Set(['method', 'url', 'status', 'aborted']);
/** What a request's closing entry prints below its line, however short. */
const HTTP_CONTENTS = ['headers', 'requestBody', 'responseBody'];
const NO_KEYS: readonly string[] = [];

/** The longest statement that stays in one line. It is as long as a query's message may be. */
const MAX_STATEMENT_WIDTH = 120;

function keyText(key: string): string {
  return BARE.test(key) ? key : quote(key);
}

/** Lays out a value that is too wide for one line, with a line for each member. */
function addWide(label: string, value: LogValue, depth: number, below: string[], dim: Paint): void {
  const start = '  '.repeat(depth) + dim(label);
  const isList = Array.isArray(value);
  const isFlat = isList && value.every((item) => typeof item !== 'object');
  if (typeof value !== 'object' || value === null || isFlat || depth >= MAX_DEPTH) {
    below.push(`${start} ${toJson(value)}`);
    return;
  }
  below.push(start);
  const indent = '  '.repeat(depth + 1);
  for (const key of Object.keys(value)) {
    const member = (value as Record<string, LogValue>)[key] as LogValue;
    const name = isList ? '-' : `${keyText(key)}:`;
    const json = shortJson(member, MAX_INLINE_WIDTH);
    if (json === undefined) addWide(name, member, depth + 1, below, dim);
    else below.push(`${indent}${dim(name)} ${json}`);
  }
}

function addError(
  error: LogError,
  frames: boolean,
  indent: string,
  body: Body,
  palette: Palette,
): void {
  for (const { role, depth, text } of errorLines(error)) {
    const margin = indent + '  '.repeat(role === 'headline' ? depth : depth + 1);
    if (role === 'headline') {
      const paint = frames ? palette.red : palette.yellow;
      for (const line of printableLines(text)) body.below.push(margin + paint(line));
    } else if (role === 'details') {
      body.below.push(margin + text);
    } else if (frames) {
      const line = oneLine(text);
      body.below.push(margin + (LIBRARY_FRAME.test(line) ? palette.dim(line) : line));
    }
  }
}

function addProperty(key: string, value: LogValue, body: Body, palette: Palette): void {
  let text: string | undefined;
  if (typeof value === 'string') {
    text = BARE.test(value) && !LOOKS_TYPED.test(value) ? value : quote(value);
  } else if (typeof value !== 'object' || value === null) {
    text = String(value);
  } else if (isLogError(value) && typeof value.stack === 'string') {
    body.below.push(palette.dim(`${keyText(key)}:`));
    addError(withoutRepeats(value), true, '  ', body, palette);
    return;
  } else {
    text = shortJson(value, MAX_INLINE_WIDTH);
    if (text === undefined) {
      addWide(`${keyText(key)}:`, value, 0, body.below, palette.dim);
      return;
    }
  }
  body.line += ` ${palette.dim(`${keyText(key)}=`)}${text}`;
}

/** Returns text such as `POST /orders 201` for a request's closing entry, or else `undefined`. */
function requestText(entry: LogEntry, palette: Palette): string | undefined {
  const request = closedRequest(entry);
  if (request === undefined) return undefined;
  const { method, url, status, aborted } = request;
  const text = palette.bold(oneLine(`${method} ${url}`));
  if (aborted) return `${text} ${palette.yellow('aborted')}`;
  if (status === undefined) return text;
  const paint = status >= 500 ? palette.red : status >= 400 ? palette.yellow : palette.green;
  return `${text} ${paint(String(status))}`;
}

/** Adds what a `stop` entry says of its time. Returns the properties that need no more printing. */
function addTimes(entry: LogEntry, body: Body, { dim, yellow }: Palette): string[] {
  const { texts, repeated, keys } = callSums(entry);
  const isSlow = entry.properties?.slow === true;
  if (isSlow) body.line += ` ${yellow('slow')}`;
  if (texts.length > 0) body.line += ` ${dim(`(${texts.join(', ')})`)}`;
  for (const { statement, count, durationMs } of repeated) {
    const sum = `×${countText(count)} in ${readableDuration(durationMs)}`;
    const text = oneLine(shortStatement(statement, MAX_STATEMENT_WIDTH));
    body.below.push(`${yellow(`likely N+1: ${sum}`)}  ${text}`);
  }
  return [...keys, ...keysInMessage(entry), ...(isSlow ? ['slow'] : [])];
}

function addBelow(key: string, value: LogValue, { below }: Body, { dim }: Palette): void {
  const json = shortJson(value, MAX_INLINE_WIDTH);
  if (json === undefined) addWide(`${key}:`, value, 0, below, dim);
  else below.push(`${dim(`${key}:`)} ${json}`);
}

/** Returns the entry's message, then `note`, then its fields, properties and error. */
export function prettyBody(entry: LogEntry, note: string, palette: Palette): Body {
  const { properties, error, title, eventId, priority } = entry;
  const request = requestText(entry, palette);
  const below = request === undefined ? printableLines(entry.message) : [request];
  const message = below.shift() ?? '';
  const heading = title === undefined ? '' : `${palette.bold(oneLine(title))}: `;
  const body: Body = { line: heading + message + note, below };
  const shownKeys = entry.kind === 'stop' ? addTimes(entry, body, palette) : NO_KEYS;

  const isBrief = error !== undefined && Object.keys(error).length === 2;
  if (isBrief) body.line += `  ${palette.red(oneLine(errorHeadline(error)))}`;
  else if (error !== undefined) {
    // The client caused a refused request, so the app's stack frames would not help.
    const frames = request === undefined || entry.level !== 'warn';
    addError(withoutRepeats(error, closedRequest(entry)?.status), frames, '', body, palette);
  }

  // If there are properties, an extra space separates them from the message.
  const { line } = body;
  body.line = '';
  if (eventId !== undefined) addProperty('eventId', eventId, body, palette);
  if (priority !== undefined) addProperty('priority', priority, body, palette);
  for (const key in properties) {
    const value = properties[key] as LogValue;
    const isShown =
      request !== undefined && (key === 'route' ? value === properties.url : HTTP_FIELDS.has(key));
    if (isShown || shownKeys.includes(key)) continue;
    if (request !== undefined && HTTP_CONTENTS.includes(key)) addBelow(key, value, body, palette);
    else addProperty(key, value, body, palette);
  }
  body.line = body.line === '' ? line : line === '' ? body.line.slice(1) : `${line} ${body.line}`;
  return body;
}
