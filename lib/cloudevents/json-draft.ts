import { type MessageBody, fromBase64 } from './bytes.js';
import { Draft } from './draft.js';
import { checkSize, type Limits, nestsDeeper, tooDeep } from './limits.js';
import { jsonText, Payload } from './payload.js';
import { invalid, shown } from './validation-error.js';

/** Parses a body within the limits. `envelopeDepth` is the nesting that is not the data's. */
export function parseJson(body: MessageBody, limits: Limits, envelopeDepth: number): unknown {
  checkSize(body, limits);
  const text = jsonText(body);
  if (text === undefined) throw invalid('message', 'is not UTF-8');
  if (nestsDeeper(text, limits.maxDepth + envelopeDepth)) throw invalid('message', tooDeep(limits));
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalid('message', 'is not valid JSON', error);
  }
}

/** JSON text for a value that someone else has parsed, so that it is checked and copied as any. */
export function reserialize(value: unknown): string {
  try {
    return JSON.stringify(value) ?? '';
  } catch (error) {
    throw invalid('message', 'is cyclic, nests too deeply or is not JSON', error);
  }
}

/** Reads a freshly parsed event of the JSON format. */
export function draftFromJson(json: unknown, limits: Limits): Draft {
  if (typeof json !== 'object' || json === null || Array.isArray(json)) {
    throw invalid('message', `an event must be a JSON object, not ${shown(json)}`);
  }
  const members = json as Record<string, unknown>;
  const draft = new Draft();
  let data: unknown;
  let base64: unknown;
  for (const name in members) {
    const value = members[name];
    if (name === 'data') data = value;
    else if (name === 'data_base64') base64 = value ?? undefined;
    else draft.set(name, value);
  }
  if (base64 !== undefined) {
    const bytes = typeof base64 === 'string' ? fromBase64(base64) : undefined;
    if (data !== undefined) draft.fault('data_base64', 'must not be present together with data');
    else if (!bytes) draft.fault('data_base64', `${shown(base64)} is not Base64`);
    else draft.setPayload(Payload.encoded(bytes, draft.mediaType, limits));
  } else if (data !== undefined) {
    // Only JSON has a null. Under another media type it is how some encoders spell "no data".
    const absent = data === null && draft.mediaType && draft.mediaType.content !== 'json';
    if (!absent) draft.setPayload(Payload.parsed(data, draft.mediaType));
  }
  return draft;
}
