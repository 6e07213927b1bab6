import { types } from 'node:util';
import * as v from 'valibot';
import { DEFAULT_LIMITS } from '../../core/capture/capture-rules.js';
import { PRESET_NAMES, type PresetName } from '../../core/capture/secrets/presets/names.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { type Field, optional, withForm } from '../../schema/field.js';
import { invalidValue, showValue } from '../../schema/messages.js';
import { size, wholeNumber } from '../../schema/quantities.js';
import { flagOrSettings, oneOrMany, settings } from '../../schema/shapes.js';
import { type Size, sizeText } from '../../schema/units.js';
import { choice, flag, text } from '../../schema/values.js';
import { patternProblem } from '../patterns/pattern-cost.js'; // lazy

const KIB = 1024;

/** The limits beyond which a logged value is truncated. */
export interface LimitOptions {
  /** Levels of nesting, up to 100. Default: 12. */
  depth?: number;
  /** Members of one list, object, map or set. Default: 1,000. */
  items?: number;
  /** The size of one string, up to 64 MiB. Default: 32 KiB. */
  stringSize?: Size;
  /** The size of one entry, from 4 KiB to 64 MiB. Default: 256 KiB. */
  entrySize?: Size;
}

/** The schema of `limits`. */
export function limitsField(): Field {
  const { depth, items, stringSize, entrySize } = DEFAULT_LIMITS;
  return settings({
    depth: optional(wholeNumber({ min: 1, max: 100 }), `Levels of nesting. Default: ${depth}.`),
    items: optional(wholeNumber({ min: 1 }), `Members of one list or object. Default: ${items}.`),
    stringSize: optional(
      size({ min: 1, max: 64 * KIB * KIB }),
      `One string. Default: ${sizeText(stringSize)}.`,
    ),
    entrySize: optional(
      size({ min: 4 * KIB, max: 64 * KIB * KIB }),
      `One entry. Default: ${sizeText(entrySize)}.`,
    ),
  });
}

/** What is masked, besides the built-in keys. */
export interface RedactOptions {
  /** More keys whose values are masked. */
  keys?: OneOrMany<string>;
  /** Keys that are never masked. */
  allow?: OneOrMany<string>;
  /** The only keys whose values are logged, at any depth. Default: every key that is not masked. */
  only?: OneOrMany<string>;
  /** Ready-made masks for personal data in any text. Default: none. */
  presets?: OneOrMany<PresetName>;
  /** `false` shows the values in a database's errors. Default: `true`, which masks them. */
  sqlValues?: boolean;
  /**
   * Text to mask in values, messages and stacks. A pattern that could take more than linear time is
   * refused: write `/\w{1,64}@/` rather than `/\w+@/`.
   */
  patterns?: OneOrMany<RegExp | string>;
}

/** The schema of `redact`. */
export function redactField(): Field {
  return flagOrSettings({
    keys: optional(oneOrMany(text()), 'More keys whose values are masked.'),
    allow: optional(oneOrMany(text()), 'Keys that are never masked.'),
    only: optional(oneOrMany(text()), 'The only keys whose values are logged.'),
    presets: optional(
      oneOrMany(choice(PRESET_NAMES, 'a preset')),
      'Ready-made masks for personal data.',
    ),
    sqlValues: optional(flag(), "False shows the values in a database's errors. Default: true."),
    patterns: optional(oneOrMany(patternField()), 'Regular expressions for text to mask.'),
  });
}

/** Patterns that have passed the check, so that each `configure` does not analyse them again. */
const linearPatterns = new WeakSet<RegExp>();

/** A RegExp, or text that is its source, bare or as `/source/flags`. It must take linear time. */
function patternField(): Field<RegExp> {
  const read = v.rawTransform<unknown, RegExp>(({ dataset: { value }, addIssue, NEVER }) => {
    const pattern = compile(value);
    const message = typeof pattern === 'string' ? pattern : checkCost(pattern);
    if (message === undefined) return pattern as RegExp;
    addIssue({ message });
    return NEVER;
  });
  return withForm(
    { kind: 'json', schema: { type: 'string', minLength: 1 } },
    v.pipe(v.unknown(), read),
  );
}

/** Returns the pattern, or an error message. */
function compile(value: unknown): RegExp | string {
  if (types.isRegExp(value))
    return linearPatterns.has(value) ? value : new RegExp(value.source, value.flags);
  if (typeof value !== 'string' || value === '') {
    return invalidValue(value, 'a regular expression', 'write it like "/sk_live_\\\\w+/i"');
  }
  const [, source = value, flags] = /^\/(.+)\/([dgimsuvy]*)$/s.exec(value) ?? [];
  try {
    return new RegExp(source, flags);
  } catch (error) {
    const reason = (error as Error).message.split(': ').at(-1) ?? '';
    return `${showValue(value)} is not a regular expression: ${reason.toLowerCase()}`;
  }
}

/** Returns an error message if the pattern could take more than linear time. */
function checkCost(pattern: RegExp): string | undefined {
  if (linearPatterns.has(pattern)) return undefined;
  const problem = patternProblem(pattern);
  if (problem !== undefined) return `${showValue(pattern)} ${problem}`;
  linearPatterns.add(pattern);
  return undefined;
}
