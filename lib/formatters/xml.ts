import { toJson } from '../core/capture/json-text.js';
import type { LogEntry, LogError, LogValue } from '../core/entry/entry.js';
import { isoTime } from '../core/entry/json-line.js';
import { escapeCharacter } from '../core/entry/printable.js';

/** libxml2 refuses a document that nests 256 deep, which would lose the whole log. */
const MAX_DEPTH = 64;

/** Markup, controls, what XML 1.0 forbids, and surrogates, which may lack their other half. */
const SPECIAL = /[^ !#-%'-;=?-~\xa0-\u2027\u202f-\u2065\u206a-\ud7ff\ue000-\ufffd]/;
const EACH_SPECIAL =
  /[^ !#-%'-;=?-~\xa0-\u2027\u202f-\u2065\u206a-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

const REFERENCES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

/** XML 1.0 cannot represent most control characters, so they are escaped as in the text formats. */
function escape(text: string): string {
  if (!SPECIAL.test(text)) return text;
  return text.replace(EACH_SPECIAL, (found) => REFERENCES[found] ?? escapeCharacter(found));
}

function attribute(name: string, value: string | number | undefined): string {
  return value === undefined ? '' : ` ${name}="${escape(String(value))}"`;
}

function element(name: string, text: string | undefined): string {
  return text === undefined ? '' : `<${name}>${escape(text)}</${name}>`;
}

/** Keys go in an attribute, since most strings cannot be an element's name. */
function members(owner: object, depth: number): string {
  let xml = '';
  for (const [key, value] of Object.entries(owner) as [string, LogValue | undefined][]) {
    if (value !== undefined) xml += valueElement('property', attribute('name', key), value, depth);
  }
  return xml;
}

function valueElement(tag: string, attributes: string, value: LogValue, depth: number): string {
  const open = `<${tag}${attributes}`;
  if (typeof value === 'string') return `${open}>${escape(value)}</${tag}>`;
  if (value === null) return `${open} type="null"/>`;
  if (typeof value !== 'object') return `${open} type="${typeof value}">${value}</${tag}>`;
  if (depth >= MAX_DEPTH) return `${open} type="json">${escape(toJson(value))}</${tag}>`;
  if (!Array.isArray(value)) return `${open} type="object">${members(value, depth + 1)}</${tag}>`;
  const items = (value as LogValue[]).map((item) => valueElement('item', '', item, depth + 1));
  return `${open} type="list">${items.join('')}</${tag}>`;
}

function errorElement({ name, message, stack, ...rest }: LogError): string {
  const content = element('message', message) + element('stack', stack) + members(rest, 0);
  return `<error${attribute('name', name)}>${content}</error>`;
}

/** The `xml` format: one well-formed `<entry>` element on one line, whatever the entry holds. */
export function xmlElement(entry: LogEntry): string {
  const { properties, error } = entry;
  let xml = `<entry time="${isoTime(entry.time)}" level="${entry.level}"`;
  xml += attribute('activityId', entry.activityId) + attribute('spanId', entry.spanId);
  xml += attribute('parentSpanId', entry.parentSpanId) + attribute('kind', entry.kind);
  xml += attribute('durationMs', entry.durationMs) + attribute('priority', entry.priority);
  xml += attribute('eventId', entry.eventId) + attribute('service', entry.service);
  xml += attribute('host', entry.host) + attribute('pid', entry.pid);
  xml += `>${element('message', entry.message)}${element('title', entry.title)}`;
  for (const category of entry.categories) xml += element('category', category);
  if (properties !== undefined) xml += `<properties>${members(properties, 0)}</properties>`;
  if (error !== undefined) xml += errorElement(error);
  return `${xml}</entry>`;
}
