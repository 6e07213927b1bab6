import { flatten } from '../../core/capture/json-text.js';
import { CapturedEntry } from '../../core/entry/captured-entry.js';
import type { Formatter } from '../../core/entry/entry.js';

/**
 * Bit flags for the fields that a part's text depends on. Consecutive entries often have the same
 * values in these fields. `PER_ENTRY` marks text that must be built for every entry.
 */
export const FIXED = 0;
export const TIME = 1;
export const LEVEL = 2;
export const CATEGORIES = 4;
export const IDS = 8;
export const ORIGIN = 16;
export const PER_ENTRY = 32;

/** A compiled piece of a template. The text that it returns is already escaped. */
export interface TemplatePart {
  readonly expand: Formatter;
  readonly dependsOn: number;
  /** The text of a `FIXED` part. */
  readonly text?: string;
}

/** Makes a value safe for the place where it goes. */
export type Escape = (value: string) => string;

export function fixedPart(text: string): TemplatePart {
  return { expand: () => text, dependsOn: FIXED, text };
}

function concatenation(expanders: readonly Formatter[]): Formatter {
  const [first, second, third] = expanders;
  if (first === undefined) return () => '';
  if (second === undefined) return first;
  if (third === undefined) return (entry) => first(entry) + second(entry);
  return (entry) => {
    let text = '';
    for (const expand of expanders) text += expand(entry);
    return text;
  };
}

/** Joins parts, and reuses their text until a field that they depend on changes. */
function cached(parts: readonly TemplatePart[]): Formatter {
  const on = parts.reduce((bits, part) => bits | part.dependsOn, FIXED);
  if (on === FIXED) return fixedPart(parts.map((part) => part.text).join('')).expand;
  const expand = concatenation(parts.map((part) => part.expand));
  let last: CapturedEntry | undefined;
  let text = '';
  return (entry) => {
    if (!(entry instanceof CapturedEntry)) return expand(entry);
    if (
      last === undefined ||
      (on & TIME && entry.time !== last.time) ||
      (on & LEVEL && entry.level !== last.level) ||
      (on & CATEGORIES && entry.categoryList !== last.categoryList) ||
      (on & IDS && entry.ids !== last.ids) ||
      (on & ORIGIN && entry.origin !== last.origin)
    ) {
      text = flatten(expand(entry));
      last = entry;
    }
    return text;
  };
}

/** Joins parts into one formatter. Caching the shared parts keeps it as fast as JSON. */
export function joinParts(parts: readonly TemplatePart[]): Formatter {
  const expanders: Formatter[] = [];
  let shared: TemplatePart[] = [];
  for (const part of parts) {
    if (part.dependsOn !== PER_ENTRY) {
      shared.push(part);
      continue;
    }
    if (shared.length > 0) expanders.push(cached(shared));
    shared = [];
    expanders.push(part.expand);
  }
  if (shared.length > 0) expanders.push(cached(shared));
  return concatenation(expanders);
}
