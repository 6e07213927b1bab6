import type { LogEntry } from '../core/entry/entry.js';
import { MAX_NESTING, nestsTooDeep } from '../core/entry/nesting.js';
import { HttpError } from '../serving/http-context.js';
import type { ParseBudget } from './parse-budget.js';

/** One item of a body: data to check, a ready entry, or why it is neither. `line` counts from 1. */
export type BodyRecord = { readonly line: number } & (
  { readonly data: unknown } | { readonly entry: LogEntry } | { readonly reason: string }
);

/** Limits the time spent on a body of tiny broken lines, and the size of the response. */
export const MAX_RECORDS = 10_000;

const TOO_DEEP = `nests deeper than ${MAX_NESTING} levels`;

function tooManyRecords(): HttpError {
  return new HttpError(413, `The body holds over ${MAX_RECORDS} entries`);
}

function textOf(body: Buffer): string {
  const text = body.toString();
  return text.startsWith('\ufeff') ? text.slice(1) : text;
}

/** A record for each line that is not blank. */
export function lineRecords(body: Buffer, budget: ParseBudget): BodyRecord[] {
  const text = textOf(body);
  const lines: { line: number; json: string }[] = [];
  for (let start = 0, line = 1; start < text.length; line++) {
    const found = text.indexOf('\n', start);
    const end = found < 0 ? text.length : found;
    const json = end === start ? '' : text.slice(start, end).trim();
    if (json !== '' && lines.push({ line, json }) > MAX_RECORDS) throw tooManyRecords();
    start = end + 1;
  }
  return lines.map(({ line, json }) => {
    if (nestsTooDeep(json)) return { line, reason: TOO_DEEP };
    budget.spend(json);
    const data = parsed(json);
    return data === undefined ? { line, reason: 'not valid JSON' } : { line, data };
  });
}

/** The records of `application/json`: one object, a list of them, or lines under the wrong type. */
export function jsonRecords(body: Buffer, budget: ParseBudget): BodyRecord[] {
  const text = textOf(body);
  const isList = text.trimStart().startsWith('[');
  if (nestsTooDeep(text, MAX_NESTING + Number(isList))) {
    // The items of a list cannot be named without parsing it.
    if (isList) throw new HttpError(400, `The body ${TOO_DEEP}`);
    return lineRecords(body, budget);
  }
  budget.check(text);
  const data = parsed(text);
  if (data === undefined) return lineRecords(body, budget);
  const items: unknown[] = Array.isArray(data) ? data : [data];
  if (items.length > MAX_RECORDS) throw tooManyRecords();
  return items.map((item, index) => ({ line: index + 1, data: item }));
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
