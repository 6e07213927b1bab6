import { plainEntry } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { answerJson, builtInVerdicts, type Sent } from './built-in-verdicts.js';
import type { Reply } from './endpoint.js';
import type { AnswerJudge, AnswerVerdict, AnswerVerdicts, HttpAnswer } from './options.js';

const KINDS: readonly unknown[] = ['written', 'retry', 'rejected', 'too-large'];

/** Why an entry was not written, or `undefined` if it was. */
export type Outcome = DeliveryError | undefined;

/**
 * What became of each entry of a request. Throws a `DeliveryError` for a failure of the request
 * as a whole.
 */
export async function judgeReply(
  reply: Reply,
  sent: Sent,
  judge: AnswerJudge | undefined,
): Promise<Outcome[]> {
  const { status, headers, body, lack } = reply;
  const json = lack ? undefined : answerJson(body);
  const answer = { status, headers, body, complete: !lack, json };
  const verdicts =
    (judge && (await ask(judge, answer, sent.entries, reply))) ??
    builtInVerdicts(reply, json, sent);
  const askedMs = retryAfterMs(headers['retry-after']) ?? retryAfterIn(json);
  let start: string | undefined;

  function outcomeOf(verdict: AnswerVerdict, isWhole: boolean): Outcome {
    const stated = typeof verdict === 'string' ? { kind: verdict } : verdict;
    const { kind, reason, retryAfterMs = askedMs } = stated;
    if (kind === 'written') return undefined;
    const detail = reason ? reply.excerpt(reason) : (start ??= reply.excerpt(body));
    const answered = `${reply.origin} answered ${status}${detail && `: ${detail}`}`;
    const isOwnReason = reason && !isWhole && kind !== 'retry';
    return new DeliveryError(isOwnReason ? detail : answered, { kind, retryAfterMs });
  }

  if (isList(verdicts)) return verdicts.map((verdict) => outcomeOf(verdict, false));
  const failure = outcomeOf(verdicts, true);
  if (failure) throw failure;
  return sent.entries.map(() => undefined);
}

/** A judge that fails has not said that the entries are written, so they are kept. */
async function ask(
  judge: AnswerJudge,
  answer: HttpAnswer,
  entries: readonly LogEntry[],
  { origin, excerpt }: Reply,
): Promise<AnswerVerdicts> {
  const failure = (fault: string): DeliveryError =>
    new DeliveryError(`${origin} answered ${answer.status}, and the judge ${fault}`, {
      retryAfterMs: retryAfterMs(answer.headers['retry-after'] as string | undefined),
    });
  let verdicts: AnswerVerdicts;
  try {
    verdicts = await judge(answer, entries.map(plainEntry));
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

/** Discord gives the seconds to wait in `retry_after`, and Telegram in `parameters.retry_after`. */
function retryAfterIn(json: unknown): number | undefined {
  const { parameters = json } = Object(json) as { parameters?: unknown };
  const { retry_after: seconds } = Object(parameters) as { retry_after?: unknown };
  return typeof seconds === 'number' ? seconds * 1000 : undefined;
}

/** The wait in milliseconds that a `Retry-After` header asks for, in seconds or as a date. */
export function retryAfterMs(header: string | undefined, now = Date.now()): number | undefined {
  if (header === undefined || header.length > 64) return undefined;
  const text = header.trim();
  if (/^\d+(?:\.\d+)?$/.test(text)) return Number(text) * 1000;
  // Each form of an HTTP date starts with the day's name. The oldest names no zone, and means GMT.
  if (!/^[a-z]{3}/i.test(text)) return undefined;
  const time = Date.parse(text.endsWith('GMT') ? text : `${text} GMT`);
  return Number.isNaN(time) ? undefined : Math.max(time - now, 0);
}
