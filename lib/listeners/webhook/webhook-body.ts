import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { ESCAPES, type Markup, markupAt } from './markup.js';
import type { Preset } from './presets.js';
import { smsLength } from './sms.js';

/** JSON data in which each string is a template. */
export type JsonTemplate =
  | string
  | number
  | boolean
  | null
  | readonly JsonTemplate[]
  | { readonly [key: string]: JsonTemplate };

/** The settings that shape a body. `text` is used only if there is no `json` and no `form`. */
export interface BodySettings {
  readonly url: string;
  readonly preset: Preset | undefined;
  readonly text: string;
  readonly json?: JsonTemplate;
  readonly form?: JsonTemplate;
  readonly escape?: Markup;
  readonly maxLength: number;
}

/** Keys and list positions that lead to a template among the listener's settings. */
type Path = readonly (string | number)[];

/** Compiles one template. `encode` is applied to the values of its tokens. */
export type Compile = (template: string, path: Path, encode: (text: string) => string) => Formatter;

/** Builds the body of the request for each entry. */
export interface WebhookBody {
  readonly contentType: string;
  readonly format: Formatter;
}

/** Three dots, because the character `…` is not in the GSM alphabet of an SMS. */
const ELLIPSIS = '...';

/**
 * Compiles a webhook's body. Each template produces one value, which is then encoded as a whole, so
 * nothing that is logged can add a field or end a string.
 */
export function webhookBody(settings: BodySettings, compile: Compile): WebhookBody {
  const { url, preset, form, json, escape, maxLength } = settings;
  const presetEscape = json ? preset?.escapeMarkup : preset?.escapeText;
  const encode = escape ? ESCAPES[escape] : (presetEscape ?? ESCAPES[markupAt(url)]);
  const lengthOf = escape === 'sms' ? smsLength : (text: string): number => text.length;

  function build(node: JsonTemplate, path: Path): (entry: LogEntry) => unknown {
    if (typeof node === 'string') {
      const format = compile(node, path, encode);
      return (entry) => cut(format(entry), maxLength, lengthOf);
    }
    if (typeof node !== 'object' || node === null) return () => node;
    if (Array.isArray(node)) {
      const items = node.map((item: JsonTemplate, index) => build(item, [...path, index]));
      return (entry) => items.map((item) => item(entry));
    }
    const members = Object.entries(node).map(
      ([key, value]) => [key, build(value, [...path, key])] as const,
    );
    return (entry) => Object.fromEntries(members.map(([key, member]) => [key, member(entry)]));
  }

  function message(): (entry: LogEntry) => unknown {
    const textOf = build(settings.text, ['text']) as Formatter;
    if (!preset) return (entry) => ({ text: textOf(entry) });
    return (entry) => {
      const text = textOf(entry);
      // Each service refuses a message with no text.
      return preset.payload(text.trim() === '' ? '-' : text);
    };
  }

  const fill = form ? build(form, ['form']) : json ? build(json, ['json']) : message();
  if (!form) {
    return { contentType: 'application/json', format: (entry) => JSON.stringify(fill(entry)) };
  }
  return {
    contentType: 'application/x-www-form-urlencoded',
    format: (entry) => new URLSearchParams(fill(entry) as Record<string, string>).toString(),
  };
}

/** Shortens text, but never inside a surrogate pair, an entity or a backslash escape. */
function cut(text: string, maxLength: number, lengthOf: (text: string) => number): string {
  if (lengthOf(text) <= maxLength) return text;
  const mark = maxLength > ELLIPSIS.length ? ELLIPSIS : '';
  const room = maxLength - mark.length;
  let kept = text.slice(0, room);
  // A character counts as one or two, so dropping half of the excess never drops too much.
  for (let excess; (excess = lengthOf(kept) - room) > 0;) {
    kept = kept.slice(0, -Math.ceil(excess / 2));
  }
  let backslashes = 0;
  while (kept[kept.length - 1 - backslashes] === '\\') backslashes++;
  if (backslashes % 2 === 1) kept = kept.slice(0, -1);
  return kept.replace(/(?:[\ud800-\udbff]|&#?\w{0,4})$/, '') + mark;
}
