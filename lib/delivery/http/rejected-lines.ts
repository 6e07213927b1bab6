import { answerJson } from './answer-json.js';

/**
 * The lines that a collector's answer names as rejected, by index from 0, each with its reason. Any
 * other answer names none.
 */
export function rejectedLines(body: string, lineCount: number): Map<number, string> {
  return rejectedIn(answerJson(body), lineCount);
}

/** As `rejectedLines`, for an answer that is parsed already. */
export function rejectedIn(json: unknown, lineCount: number): Map<number, string> {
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
