import type { LogEntry } from '../../core/entry/entry.js';
import { MAX_NESTING, nestsTooDeep } from '../../core/entry/nesting.js';
import type { DeliveryErrorKind } from '../../core/sinks/delivery-error.js';
import type { AnswerVerdict } from './options.js';
import type { RawAnswer } from './request.js';

type Fields = Readonly<Record<string, unknown>>;
type Verdicts = AnswerVerdict | AnswerVerdict[];

/** The content of a request. */
export interface SentRequest {
  readonly entries: readonly LogEntry[];
  /** The formatted text of the first entry. */
  readonly sample: string;
}

/**
 * The statuses that the entries may have caused. Any other failure is temporary or comes from a
 * setting, so it is retried.
 */
const KIND_BY_STATUS: Readonly<Record<number, DeliveryErrorKind>> = {
  400: 'rejected',
  409: 'rejected',
  413: 'too-large',
  422: 'rejected',
};

/** A Teams connector answers 200, and names the real status in a sentence. */
const TEAMS_FAILURE = /^\s*(?:Webhook message delivery failed|Microsoft Teams endpoint returned)/i;
const STARTS_AS_JSON = /^\s*[[{]/;
const STARTS_AS_OBJECT = /^\s*\{\s*(?:"|$)/;
/** Elasticsearch puts `errors` before its items, so the start of a long answer is enough. */
const STARTS_WITH_SUCCESS = /^\s*\{[^[{]*"(?:errors"\s*:\s*false|(?:ok|success)"\s*:\s*true)/;
const THROTTLED = /rate.?limit|too.?many.?requests|throttl/i;

const SUCCESS_WORD = /^(?:ok|success(?:ful)?|succeeded)$/i;
const NO_ERROR = /^(?:|0|false|nil|null|none|no[ _-]?errors?)$/i;
/** The fields by which services say how many entries they have kept. */
const STORED_FIELDS = ['stored', 'accepted', 'ingested', 'inserted', 'indexed', 'saved', 'written'];

/** Returns false for the ways to say "no error", such as `"none"`, `[]` and `{ "code": 0 }`. */
function namesError(value: unknown): boolean {
  // An item such as `0` or `{ "index": 0 }` names the first entry.
  if (Array.isArray(value))
    return value.some((item) => (typeof item === 'string' ? namesError(item) : item !== null));
  if (typeof value === 'object') return Object.values(value ?? {}).some(namesError);
  const text = `${(value as string | number | boolean | undefined) ?? ''}`.trim();
  return !NO_ERROR.test(text) && !SUCCESS_WORD.test(text);
}

/** The top-level fields in which services report a failure, each with a test for its value. */
const FAILURE_FIELDS: Readonly<Record<string, (value: unknown, answer: Fields) => boolean>> = {
  ok: (value) => value === false,
  success: (value) => value === false,
  errcode: (value) => typeof value === 'number' && value !== 0 && value !== 200,
  errors: namesError,
  // If the answer has an id, these two probably belong to a record that the request created.
  error: (value, { id }) => id === undefined && namesError(value),
  status: (value, { id }) =>
    id === undefined && typeof value === 'string' && /^(?:error|fail(?:ed|ure)?)$/i.test(value),
};

/** Decides what an answer means when the user's judge does not. `json` is the parsed body. */
export function builtInVerdicts(answer: RawAnswer, json: unknown, sent: SentRequest): Verdicts {
  const { status } = answer;
  if (status >= 300 && status < 400) {
    const reason = 'a redirect that is not followed; set url to the final address';
    return { kind: 'retry', reason };
  }
  if (isFirewallPage(answer)) return 'rejected';
  if (status < 200 || status >= 300) return KIND_BY_STATUS[status] ?? 'retry';
  if (json === undefined) return textVerdict(answer);
  const fields = Object(json) as Fields;
  return (
    bulkVerdicts(fields, sent.entries) ??
    lineVerdicts(fields, sent.entries) ??
    countVerdicts(fields, sent.entries) ??
    fieldVerdicts(fields, answer.body, sent)
  );
}

/**
 * A firewall sends an HTML page when an entry looks like an attack. An API that refuses a token
 * sends JSON.
 */
function isFirewallPage({ status, headers }: RawAnswer): boolean {
  return (status === 403 || status === 406) && /^text\/html/i.test(headers['content-type'] ?? '');
}

/** Judges a 2xx answer whose body could not be parsed. */
function textVerdict({ body, incomplete, headers }: RawAnswer): AnswerVerdict {
  const cutOff = { kind: 'retry', reason: 'the body was cut off' } as const;
  if (incomplete === 'cut off') return cutOff;
  if (TEAMS_FAILURE.test(body)) {
    return KIND_BY_STATUS[Number(/HTTP error (\d{3})/i.exec(body)?.[1])] ?? 'retry';
  }
  if (!STARTS_AS_JSON.test(body)) return 'written';
  if (nestsTooDeep(body)) {
    return { kind: 'retry', reason: `the body nests deeper than ${MAX_NESTING} levels` };
  }
  // Only an object can report a failure, so the rest of any other body does not matter.
  if (!STARTS_AS_OBJECT.test(body)) return 'written';
  if (incomplete === 'too long') {
    if (STARTS_WITH_SUCCESS.test(body)) return 'written';
    return { kind: 'too-large', reason: 'the body is too long to be read' };
  }
  // Without either header, the body ends when the connection does. Broken JSON is then the only
  // sign that it was cut off.
  const isFramed = 'content-length' in headers || 'transfer-encoding' in headers;
  const isJsonLines = parseAnswer(body.split('\n', 1)[0] ?? '') !== undefined;
  return isFramed || isJsonLines ? 'written' : cutOff;
}

/** Reads the bulk API of Elasticsearch and OpenSearch, which returns an item for each entry. */
function bulkVerdicts(
  { errors, items }: Fields,
  entries: SentRequest['entries'],
): Verdicts | undefined {
  if (errors !== true || !Array.isArray(items)) return undefined;
  const verdicts = items.map((item, index) => itemVerdict(item, entries[index]));
  if (verdicts.length === entries.length) return verdicts;
  const failed = verdicts.filter((verdict) => verdict !== 'written');
  return failed.find(({ kind }) => kind === 'retry') ?? failed[0] ?? 'rejected';
}

function itemVerdict(
  item: unknown,
  entry: LogEntry | undefined,
): 'written' | { kind: DeliveryErrorKind; reason: string } {
  const [result] = Object.values(Object(item) as Fields);
  const { status, error, _id: id } = Object(result) as Fields;
  const code = typeof status === 'number' ? status : 500;
  // A conflict over the entry's own id means that an earlier attempt stored it.
  if (code < 300 || (code === 409 && entry !== undefined && id === entry.id)) return 'written';
  const kind = code === 408 || code === 429 || code >= 500 ? 'retry' : 'rejected';
  return { kind, reason: `status ${code} for the item: ${JSON.stringify(error ?? null)}` };
}

/** Reads a collector's list of rejected lines. */
function lineVerdicts(fields: Fields, entries: SentRequest['entries']): Verdicts | undefined {
  const rejected = rejectedLines(fields, entries.length);
  if (rejected.size === 0) return undefined;
  return entries.map((_, index) => {
    const reason = rejected.get(index);
    return reason === undefined ? 'written' : { kind: 'rejected', reason };
  });
}

/** Reads an answer of Axiom or OTLP, which say how many entries failed but not which ones. */
function countVerdicts(fields: Fields, entries: SentRequest['entries']): Verdicts | undefined {
  const { rejectedLogRecords } = Object(fields.partialSuccess) as Fields;
  const given = 'ingested' in fields ? fields.failed : rejectedLogRecords;
  const count = typeof given === 'number' || typeof given === 'string' ? Number(given) : 0;
  return count >= 1 ? rejectLast(count, entries) : undefined;
}

/** Counts the last entries as the failed ones, because a retry would repeat the stored ones. */
function rejectLast(count: number, entries: SentRequest['entries']): Verdicts {
  if (count >= entries.length) return 'rejected';
  const reason = `${count} of ${entries.length} entries failed, and the answer does not say which`;
  return entries.map((_, index) =>
    index < entries.length - count ? 'written' : { kind: 'rejected', reason },
  );
}

function fieldVerdicts(fields: Fields, body: string, { entries, sample }: SentRequest): Verdicts {
  const failing = Object.entries(FAILURE_FIELDS)
    .filter(([name, reportsFailure]) => reportsFailure(fields[name], fields))
    .map(([name]) => name);
  if (failing.length === 0) return 'written';
  // Some servers echo the request. A field that they echo describes the entry, not a failure.
  const request = Object(parseAnswer(sample)) as Fields;
  const isEcho = (name: string): boolean =>
    JSON.stringify(request[name]) === JSON.stringify(fields[name]);
  if (failing.every(isEcho)) return 'written';
  const succeeded = statesSuccess(fields, isEcho);
  if (!succeeded && THROTTLED.test(body)) return 'retry';
  const counts = STORED_FIELDS.filter((name) => !isEcho(name)).map((name) => fields[name]);
  const stored = (counts.find(Number.isSafeInteger) as number | undefined) ?? 0;
  if (stored <= 0) return succeeded ? 'written' : 'rejected';
  return stored < entries.length ? rejectLast(entries.length - stored, entries) : 'written';
}

/** Whether the answer states that the request succeeded. That overrides its other fields. */
function statesSuccess(fields: Fields, isEcho: (name: string) => boolean): boolean {
  const [ok, success, status] = ['ok', 'success', 'status'].map((name) =>
    isEcho(name) ? undefined : fields[name],
  );
  if (ok === false || success === false) return false;
  return (
    ok === true || success === true || (typeof status === 'string' && SUCCESS_WORD.test(status))
  );
}

/** Returns the reason for each line that a collector's answer rejects, by index from 0. */
export function rejectedLines(json: unknown, lineCount: number): Map<number, string> {
  const lines = new Map<number, string>();
  const { rejected } = Object(json) as { rejected?: unknown };
  for (const item of Array.isArray(rejected) ? rejected : []) {
    const { line, reason } = Object(item) as { line?: unknown; reason?: unknown };
    if (typeof line !== 'number' || !Number.isInteger(line) || line < 1 || line > lineCount)
      continue;
    lines.set(line - 1, typeof reason === 'string' ? reason : 'no reason was given');
  }
  return lines;
}

/** Parses an answer's body. Returns `undefined` if it is not JSON or nests too deeply. */
export function parseAnswer(body: string): unknown {
  if (body === '' || nestsTooDeep(body)) return undefined;
  try {
    return JSON.parse(body.replace(/^\ufeff/, ''));
  } catch {
    return undefined;
  }
}
