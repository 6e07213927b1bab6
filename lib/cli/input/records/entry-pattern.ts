import { type Level, LEVELS, parseLevel } from '../../../core/entry/levels.js';
import { entryFields } from './entry-fields.js';

const raw = String.raw;

/** What a line must hold to match. Each part that is left out may be anything that can be read. */
export interface EntryShape {
  readonly levels?: (level: Level) => boolean;
  /** Its time is before the first, or not before the second. */
  readonly outside?: readonly [since: number, until: number];
  /** Each word that its keys and values have when parsed is also in the line, as it is. */
  readonly literal?: boolean;
}

const MAX_DEPTH = 6;

const LEVEL_KEYS = ['level', 'severity', 'log.level'];
const LEVEL_NAMES = [...LEVELS, 'trace', 'log', 'warning', 'critical', 'notice', 'http', 'silly'];
const LEVEL_VALUES = [
  ...LEVEL_NAMES.flatMap((name) => [name, name.toUpperCase()]),
  ...[10, 20, 30, 40, 50, 60],
];
const TIME_KEYS = 'time|timestamp|@timestamp';
/** The other keys that decide a line's level, or that make it a wrapper. */
const SPECIAL_KEYS = 'audit|log|MESSAGE|app_name';

/** Only days that exist, so that the order of the texts is the order of the times. */
const DAY = raw`(?:\d\d-(?:[01]\d|2[0-8])|(?!02)\d\d-(?:29|30)|(?:0[13578]|1[02])-31)`;
const ISO_TIME = raw`[2-9]\d{3}-${DAY}T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z`;
const EPOCH_TIME = raw`[1-9]\d{12}`;

/** A key with an escape could be any key. */
const KEY = raw`"[^"\\\x1b]*"`;
const STRING = raw`"[^"\\]*(?:\\[!-~][^"\\]*)*"`;
/** No number that is read or printed with an exponent. */
const SCALAR = raw`(?:-?(?!0\.0{6})\d{1,20}(?:\.\d+)?|true|false|null)(?=[,}\]])`;

/**
 * What would read as other ASCII text once it is parsed: a `\u` escape, the two letters whose lower
 * case is ASCII (U+0130 and U+212A), and the control characters that printing spells out.
 */
const CHANGED_BY_PARSING = raw`\\u|\xc2[\x80-\x9f]|\xc4\xb0|\xe2(?:\x80[\xa8-\xae]|\x81[\xa6-\xa9]|\x84\xaa)`;
const ASCII = raw`[ !#-[\]-~]*`;
const LITERAL_STRING = raw`"${ASCII}(?:(?!${CHANGED_BY_PARSING})(?:\\[!-~]|[\x80-\xff])${ASCII})*"`;

function valuePattern(string: string, depth: number): string {
  const nested = depth === 0 ? '' : raw`|[{[](?:${valuePattern(string, depth - 1)}[,:]?)*[}\]]`;
  return `(?:${string}|${SCALAR}${nested})`;
}

/** Matches the usual spellings of the wanted levels. It asks the parser what each one means. */
function levelPattern(isWanted: (level: Level) => boolean): string {
  const members = LEVEL_KEYS.map((key) => {
    const values = LEVEL_VALUES.filter((value) => {
      const level = parseLevel(entryFields({ [key]: value }).fields.level);
      return level !== undefined && isWanted(level);
    });
    const choice = values.map((value) => JSON.stringify(value)).join('|');
    return `"${key.replace('.', raw`\.`)}":(?:${choice || '(?!)'})`;
  });
  return `(?:${members.join('|')})`;
}

/** Matches the start of a text that has the form of `bound` and sorts before it. */
function before(bound: string): string {
  return [...bound].reduceRight((rest, character) => {
    const lower = /[1-9]/.test(character) ? `[0-${Number(character) - 1}]|` : '';
    return `(?:${lower}[${character}]${rest})`;
  }, '(?!)');
}

function timePattern(outside: EntryShape['outside']): string {
  const form = (pattern: string, spell: (time: number) => string): string => {
    if (outside === undefined) return pattern;
    // Both forms have one length for these times, from 2001 to 2286. Other bounds skip nothing.
    const [since, until] = outside.map((time) =>
      time >= 1e12 && time < 1e13 ? before(spell(Math.ceil(time))) : undefined,
    );
    return `(?:(?=${since ?? '(?!)'})|(?!${until ?? ''}))${pattern}`;
  };
  const iso = form(ISO_TIME, (time) => new Date(time).toISOString());
  return `"(?:${TIME_KEYS})":(?:"${iso}"|${form(EPOCH_TIME, String)})`;
}

/**
 * Matches a raw line that is a whole compact object with exactly one level and one time among its
 * own members, in a tenth of the time that it takes to parse and check it. A partial line, a repeated
 * key or anything else unusual does not match.
 */
export function entryPattern({ levels, outside, literal }: EntryShape): RegExp {
  const level = levelPattern(levels ?? (() => true));
  const time = timePattern(outside);
  const taken = `"(?:${LEVEL_KEYS.join('|')}|${TIME_KEYS}|${SPECIAL_KEYS})"`;
  const value = valuePattern(literal ? LITERAL_STRING : STRING, MAX_DEPTH);
  const other = `(?!${taken})${literal ? `"${ASCII}"` : KEY}:${value}`;
  const both = `${time},(?:${other},)*${level}|${level},(?:${other},)*${time}`;
  return new RegExp(raw`^\{(?:${other},)*(?:${both})(?:,${other})*\}$`);
}
