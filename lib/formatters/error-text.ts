import type { LogError, LogValue } from '../core/entry/entry.js';
import { valueText } from '../core/entry/printable.js';

/** One line of a printed error. Its text is not yet escaped, and may hold line breaks. */
export interface ErrorLine {
  readonly role: 'headline' | 'frame' | 'details';
  /** How many `AggregateError`s it is inside. */
  readonly depth: number;
  readonly text: string;
}

/** Deeper than capture goes by default. Entries that are read from files may nest without end. */
const MAX_DEPTH = 32;
const FRAME = /^[ \t]+at /;

/** Whether a captured value has the fields of an error. */
export function isLogError(value: LogValue | undefined): value is LogValue & LogError {
  if (typeof value !== 'object' || value === null) return false;
  const { name, message } = value as Partial<LogError>;
  return typeof name === 'string' && typeof message === 'string';
}

/** Returns `Name: message`. */
export function errorHeadline({ name, message }: LogError): string {
  return message === '' ? name : `${name}: ${message}`;
}

function framesOf({ stack, message }: LogError): string[] {
  if (typeof stack !== 'string') return [];
  // A message may quote another stack, whose frames are not this error's.
  const quoted = message.includes('\n') ? stack.indexOf(message) : -1;
  const lines = stack.slice(quoted < 0 ? 0 : quoted + message.length).split(/\r?\n/);
  const first = lines.findIndex((line) => FRAME.test(line));
  // A stack in the style of another runtime is shown whole.
  const frames = first >= 0 ? lines.slice(first) : lines.slice(1);
  return frames.map((line) => line.trim()).filter((line) => line !== '');
}

/** Replaces the last frames, if the outer error's stack has them too, with a count. */
function withoutShared(frames: string[], outer: readonly string[]): string[] {
  let shared = 0;
  while (shared < frames.length - 1 && frames.at(-1 - shared) === outer.at(-1 - shared)) shared++;
  return shared < 2 ? frames : [...frames.slice(0, -shared), `... ${shared} more, as above`];
}

function detailsOf(error: LogError): string | undefined {
  const details = Object.entries(error).filter(([key, value]) => {
    if (key === 'errors') return !Array.isArray(value);
    if (key === 'stack') return typeof value !== 'string';
    return key !== 'name' && key !== 'message' && key !== 'cause';
  });
  return details.length === 0 ? undefined : valueText(Object.fromEntries(details) as LogValue);
}

/** Returns the lines of an error: its frames, its own properties, its `errors` and its causes. */
export function errorLines(error: LogError): ErrorLine[] {
  const lines: ErrorLine[] = [];

  function add(value: LogValue, label: string, depth: number, outer: string[], left: number): void {
    if (!isLogError(value) || left === 0) {
      lines.push({ role: 'headline', depth, text: label + valueText(value) });
      return;
    }
    lines.push({ role: 'headline', depth, text: label + errorHeadline(value) });
    const frames = framesOf(value);
    for (const text of withoutShared(frames, outer)) lines.push({ role: 'frame', depth, text });
    const details = detailsOf(value);
    if (details !== undefined) lines.push({ role: 'details', depth, text: details });
    if (Array.isArray(value.errors)) {
      (value.errors as readonly LogValue[]).forEach((member, index) => {
        add(member, `[${index + 1}] `, depth + 1, frames, left - 1);
      });
    }
    if (value.cause !== undefined) add(value.cause, 'Caused by: ', depth, frames, left - 1);
  }

  add(error as LogValue, '', 0, [], MAX_DEPTH);
  return lines;
}

/** Returns the whole error in the style of a stack trace. It is not escaped. */
export function errorText(error: LogError): string {
  return errorLines(error)
    .map(({ role, depth, text }) => '    '.repeat(role === 'headline' ? depth : depth + 1) + text)
    .join('\n');
}
