import { fromBase64, type MessageBody } from './bytes.js';
import { EventDraft } from './draft.js';
import { checkSize, type Limits, nestsDeeper, tooDeepMessage } from './limits.js';
import { jsonText, Payload } from './payload.js';
import { describeValue, validationError } from './validation-error.js';

/** Parses a body within the limits. `envelopeDepth` is the number of levels around the data. */
export function parseJson(body: MessageBody, limits: Limits, envelopeDepth: number): unknown {
  checkSize(body, limits);
  const text = jsonText(body);
  if (text === undefined) throw validationError('message', 'is not UTF-8');
  if (nestsDeeper(text, limits.maxDepth + envelopeDepth))
    throw validationError('message', tooDeepMessage(limits));
  try {
    return JSON.parse(text);
  } catch (error) {
    throw validationError('message', 'is not valid JSON', error);
  }
}

/** Turns a value that was parsed elsewhere back into JSON, so that it is checked and copied too. */
export function reserialize(value: unknown): string {
  try {
    return JSON.stringify(value) ?? '';
  } catch (error) {
    throw validationError('message', 'is cyclic, nests too deeply or is not JSON', error);
  }
}

/** Reads an event of the JSON format. The draft keeps parts of `json` without copying them. */
export function draftFromJson(json: unknown, limits: Limits): EventDraft {
  if (typeof json !== 'object' || json === null || Array.isArray(json)) {
    throw validationError('message', `an event must be a JSON object, not ${describeValue(json)}`);
  }
  const members = json as Record<string, unknown>;
  const draft = new EventDraft();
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
    if (data !== undefined) draft.addFault('data_base64', 'must not be present together with data');
    else if (!bytes) draft.addFault('data_base64', `${describeValue(base64)} is not Base64`);
    else draft.setPayload(Payload.encoded(bytes, draft.mediaType, limits));
  } else if (data !== undefined) {
    // Only JSON has a null value. With another media type, some encoders use it for "no data".
    const absent = data === null && draft.mediaType && draft.mediaType.content !== 'json';
    if (!absent) draft.setPayload(Payload.parsed(data, draft.mediaType));
  }
  return draft;
}
