// Turns the start of a body into the value that is logged: parsed, then masked, and only then cut.
import { makeCall } from '../../../core/capture/call.js';
import { CUT } from '../../../core/capture/text-capture.js';
import type { Pipeline } from '../../../core/writer/pipeline.js';
import { isBinary, parseJsonStart, setOwn, writeJsonStart } from './json-start.js';

/** How a body is written. */
export type BodyFormat = 'json' | 'form' | 'text';

/** The start of a body. It is text, so nothing that the app does later can change it. */
export interface BodyText {
  readonly text: string;
  readonly isWhole: boolean;
  readonly format: BodyFormat;
}

/** How far past a cut secrets are searched for, so that it never leaves half of one. */
const LOOKAHEAD = 4096;

const TOO_LONG = 'over requests.bodySize';
const NOT_JSON = 'not valid JSON';
const MAX_FORM_DEPTH = 16;

/** Returns how much of a body is read to log `size` bytes. Masking and parsing make it shorter. */
export function readLimit(size: number): number {
  return 2 * (size + LOOKAHEAD);
}

/** Returns the format of a content type, or `undefined` if such a body is never logged. */
export function formatOf(contentType: string | undefined): BodyFormat | undefined {
  const type = contentType?.split(';', 1)[0]?.trim().toLowerCase() ?? 'text/plain';
  if (/^application\/(?:.+\+)?json$/.test(type)) return 'json';
  if (type === 'application/x-www-form-urlencoded') return 'form';
  const isText = /^(?:text\/(?:plain|html|xml)|application\/(?:graphql|(?:.+\+)?xml))$/.test(type);
  return isText ? 'text' : undefined;
}

/** Returns the first `limit` characters of a body. */
export function textStart(text: string, format: BodyFormat, limit: number): BodyText {
  return { text: text.slice(0, limit), isWhole: text.length <= limit, format };
}

/** Like `textStart`, for a body that has been parsed already. */
export function valueStart(value: unknown, limit: number): BodyText | undefined {
  if (value === undefined || value === null || isBinary(value)) return undefined;
  if (typeof value === 'string') return textStart(value, 'text', limit);
  return textStart(writeJsonStart(value, limit), 'json', limit);
}

/** Returns the value of the property `key`: the body, masked, in about `size` bytes of JSON. */
export function loggedBody(pipeline: Pipeline, key: string, body: BodyText, size: number): unknown {
  if (body.text === '') return undefined;
  const parsed = parse(body);
  const call = makeCall('', [{ [key]: parsed }]);
  const member = pipeline.maker.makeBare('info', call).propertiesJson;
  const name = `"${key}":`;
  // With a very small `limits.entrySize`, not even the key may fit.
  if (!member.startsWith(name)) return undefined;
  const json = member.slice(name.length);
  if (json.startsWith('"')) {
    return cutText(JSON.parse(json) as string, size, parsed !== body.text || body.isWhole);
  }
  const kept = firstBytes(json, size);
  return kept === json ? JSON.parse(json) : parseJsonStart(kept, TOO_LONG, true);
}

function cutText(masked: string, size: number, isWhole: boolean): string {
  const kept = firstBytes(isWhole ? masked : masked.slice(0, -LOOKAHEAD), size);
  return isWhole && kept === masked ? masked : `${kept}${CUT} ${TOO_LONG}`;
}

function firstBytes(text: string, bytes: number): string {
  if (text.length * 3 <= bytes) return text;
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}

/** JSON is often sent under another type, as `res.send(text)` and `curl -d` do, so it is tried first. */
function parse({ text, isWhole, format }: BodyText): unknown {
  const json = text.trimStart();
  if (format === 'json' || /^[[\s]*\{\s*"|^\[\s*["[]/.test(json)) {
    if (!isWhole) return parseJsonStart(json, TOO_LONG);
    try {
      return JSON.parse(json);
    } catch {
      // The rules for text could miss a secret whose quotes are wrong, so the rest is left out.
      return parseJsonStart(json, NOT_JSON);
    }
  }
  return format === 'form' ? parseForm(text, isWhole) : text;
}

/** `a[b]=1` becomes `{ a: { b: '1' } }`, so that each of its keys is checked for a secret's name. */
function parseForm(text: string, isWhole: boolean): object {
  const form = {};
  const pairs = isWhole ? text : text.slice(0, text.lastIndexOf('&') + 1);
  for (const [name, value] of new URLSearchParams(pairs)) {
    const path = name.split(/[[\]]+/).filter((key) => key !== '');
    const last = path.pop() ?? name;
    if (path.length > MAX_FORM_DEPTH) continue;
    const owner = path.reduce(childOf, form);
    const earlier = ownMember(owner, last);
    if (Array.isArray(earlier)) earlier.push(value);
    else setOwn(owner, last, earlier === undefined ? value : [earlier, value]);
  }
  return isWhole ? form : { ...form, [CUT]: TOO_LONG };
}

function childOf(owner: object, key: string): object {
  const earlier = ownMember(owner, key);
  if (typeof earlier === 'object' && earlier !== null && !Array.isArray(earlier)) return earlier;
  const child = {};
  if (Array.isArray(earlier)) earlier.push(child);
  else setOwn(owner, key, earlier === undefined ? child : [earlier, child]);
  return child;
}

function ownMember(owner: object, key: string): unknown {
  return Object.getOwnPropertyDescriptor(owner, key)?.value;
}
