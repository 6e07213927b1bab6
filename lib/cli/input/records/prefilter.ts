import { type Level, RANK } from '../../../core/entry/levels.js';
import type { RawText } from '../lines/raw-text.js';
import { entryPattern } from './entry-pattern.js';

/** The conditions that an entry must meet to be selected. */
export interface Criteria {
  readonly level?: Level;
  readonly since?: number;
  readonly until?: number;
  /** Patterns of names, of which one must match. */
  readonly categories?: readonly string[];
  /** The start of an activity's id. */
  readonly activity?: string;
  /** Text or a regular expression. */
  readonly grep?: string;
}

/**
 * Tests a raw line before it is parsed. It returns true, which skips the line, only if the line
 * certainly does not meet the criteria.
 */
export type Prefilter = (line: RawText, prefixes: RawText) => boolean;

type LineTest = (line: RawText) => boolean;

/** A longer line is parsed, which bounds the stack that a pattern needs. */
const MAX_LENGTH = 64 * 1024;
const MAX_WORDS = 4;

/** An error is searched as it is printed, which adds these words and some numbers. */
const ERROR_WORDS = 'error caused by more as above';
const HAS_ERROR = '"(?:err|stack)';
/** A number of so many digits is rounded when it is parsed. */
const LONG_NUMBER = String.raw`[:,[]-?[\d.]{16}`;

function wordTest(word: string): RegExp {
  if (/^\d+$/.test(word)) return new RegExp(`${word}|${LONG_NUMBER}|${HAS_ERROR}`);
  return new RegExp(ERROR_WORDS.includes(word.toLowerCase()) ? `${word}|${HAS_ERROR}` : word, 'i');
}

/** Tests for the words of a text. A line that holds the text holds them all, whatever it escapes. */
function wordsOf(text: string): RegExp[] {
  const words = (text.match(/\w+/g) ?? []).sort((left, right) => right.length - left.length);
  return words.slice(0, MAX_WORDS).map(wordTest);
}

/** Whether a line may hold one of the texts. */
function mayHoldAny(texts: readonly string[]): LineTest {
  const choices = texts.map(wordsOf);
  return (line) => {
    choices: for (const words of choices) {
      for (const word of words) if (!word.test(line)) continue choices;
      return true;
    }
    return false;
  };
}

/** Whether a line may match `--grep`. Nothing for a pattern with groups, classes or counts. */
function grepTest(pattern: string): LineTest | undefined {
  const simple = pattern.replace(/\\(?:\W|[bdsw])/gi, ' ');
  if (/[\\()[\]{}]/.test(simple)) return undefined;
  return mayHoldAny(simple.replace(/.[*?]/g, ' ').split('|'));
}

/** Builds the prefilter, which lets a filtered read skip most lines without parsing them. */
export function prefilterFor(criteria: Criteria): Prefilter | undefined {
  const { level, since = -Infinity, until = Infinity, categories, activity, grep } = criteria;
  const refused = [
    level && entryPattern({ levels: (other) => RANK[other] < RANK[level] }),
    since > -Infinity || until < Infinity ? entryPattern({ outside: [since, until] }) : undefined,
  ].filter((pattern) => pattern !== undefined);
  const textTests = [
    categories && mayHoldAny(categories),
    // The presets write the id without hyphens, so only its first group is in every line.
    activity === undefined ? undefined : (line: RawText) => line.includes(activity.slice(0, 8)),
    grep === undefined ? undefined : grepTest(grep),
  ].filter((test) => test !== undefined);
  if (refused.length + textTests.length === 0) return undefined;
  const literal = entryPattern({ literal: true });

  return (line, prefixes) => {
    if (line.length > MAX_LENGTH) return false;
    for (const pattern of refused) if (pattern.test(line)) return true;
    // A line that turns out not to be an entry is searched with its prefixes.
    for (const mayMatch of textTests) if (!mayMatch(prefixes + line)) return literal.test(line);
    return false;
  };
}
