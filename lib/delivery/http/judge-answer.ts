import { plainEntry } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { builtInVerdicts, parseAnswer, type SentRequest } from './built-in-verdicts.js';
import type { EndpointAnswer } from './endpoint.js';
import type { AnswerJudge, AnswerVerdict, AnswerVerdicts, HttpAnswer } from './options.js';

const KINDS: readonly unknown[] = ['written', 'retry', 'rejected', 'too-large'];

/** Why an entry was not written, or `undefined` if it was. */
export type Outcome = DeliveryError | undefined;

/**
 * Returns the outcome of each entry of a request. Throws a `DeliveryError` if the request failed as
 * a whole.
 */
export async function judgeAnswer(
  answer: EndpointAnswer,
  sent: SentRequest,
  judge: AnswerJudge | undefined,
): Promise<Outcome[]> {
  const { status, headers, body, incomplete: lack } = answer;
  const json = lack ? undefined : parseAnswer(body);
  const httpAnswer = { status, headers, body, complete: !lack, json };
  const verdicts =
    (judge && (await askJudge(judge, httpAnswer, sent.entries, answer))) ??
    builtInVerdicts(answer, json, sent);
  const askedMs = retryAfterMs(headers['retry-after']) ?? retryAfterIn(json);
  let bodyExcerpt: string | undefined;

  function outcomeOf(verdict: AnswerVerdict, isWhole: boolean): Outcome {
    const stated = typeof verdict === 'string' ? { kind: verdict } : verdict;
    const { kind, reason, retryAfterMs = askedMs } = stated;
    if (kind === 'written') return undefined;
    const detail = reason ? answer.excerpt(reason) : (bodyExcerpt ??= answer.excerpt(body));
    const answered = `${answer.origin} answered ${status}${detail && `: ${detail}`}`;
    const isOwnReason = reason && !isWhole && kind !== 'retry';
    return new DeliveryError(isOwnReason ? detail : answered, { kind, retryAfterMs });
  }

  if (isList(verdicts)) return verdicts.map((verdict) => outcomeOf(verdict, false));
  const failure = outcomeOf(verdicts, true);
  if (failure) throw failure;
  return sent.entries.map(() => undefined);
}

/** Calls the user's judge. If the judge fails, this throws, so that the entries are sent again. */
async function askJudge(
  judge: AnswerJudge,
  httpAnswer: HttpAnswer,
  entries: readonly LogEntry[],
  { origin, excerpt }: EndpointAnswer,
): Promise<AnswerVerdicts> {
  const failure = (problem: string): DeliveryError =>
    new DeliveryError(`${origin} answered ${httpAnswer.status}, and the judge ${problem}`, {
      retryAfterMs: retryAfterMs(httpAnswer.headers['retry-after'] as string | undefined),
    });
  let verdicts: AnswerVerdicts;
  try {
    verdicts = await judge(httpAnswer, entries.map(plainEntry));
  } catch (error) {
    // No `cause`: the error of a parser quotes the body, which may echo a secret.
    const { message } = Object(error) as { message?: unknown };
    throw failure(`threw: ${excerpt(typeof message === 'string' ? message : 'an error')}`);
  }
  if (verdicts === undefined) return undefined;
  if (isList(verdicts) && verdicts.length !== entries.length) {
    throw failure(`returned a list of ${verdicts.length} for a request of ${entries.length}`);
  }
  if (!(isList(verdicts) ? [...verdicts] : [verdicts]).every(isVerdict)) {
    throw failure(`returned no verdict; return one of ${KINDS.join(', ')}, or undefined`);
  }
  return verdicts;
}

function isList(verdicts: AnswerVerdicts): verdicts is readonly AnswerVerdict[] {
  return Array.isArray(verdicts);
}

function isVerdict(value: unknown): boolean {
  const { kind = value, reason = '' } = Object(value) as { kind?: unknown; reason?: unknown };
  return KINDS.includes(kind) && typeof reason === 'string';
}

/** Discord sends the seconds to wait in `retry_after`, and Telegram in `parameters.retry_after`. */
function retryAfterIn(json: unknown): number | undefined {
  const { parameters = json } = Object(json) as { parameters?: unknown };
  const { retry_after: seconds } = Object(parameters) as { retry_after?: unknown };
  return typeof seconds === 'number' ? seconds * 1000 : undefined;
}

/** Converts a `Retry-After` header, which holds seconds or a date, to milliseconds from now. */
export function retryAfterMs(header: string | undefined, now = Date.now()): number | undefined {
  if (header === undefined || header.length > 64) return undefined;
  const text = header.trim();
  if (/^\d+(?:\.\d+)?$/.test(text)) return Number(text) * 1000;
  // Each form of an HTTP date starts with the day's name. The oldest names no zone, and means GMT.
  if (!/^[a-z]{3}/i.test(text)) return undefined;
  const time = Date.parse(text.endsWith('GMT') ? text : `${text} GMT`);
  return Number.isNaN(time) ? undefined : Math.max(time - now, 0);
}
