// Recognises a listener's output where its scope does not: in a timer or a loop that the listener
// started before it got its first entry. Recording it would give the listener more to print.
import { RANK } from '../../core/entry/levels.js';
import type { Pipeline } from '../../core/writer/pipeline.js';

/** The start of an entry as JSON, after a short prefix at most. */
const ENTRY_JSON =
  /^[^{]{0,80}\{\s*(?:"id": ?"[^"]*",\s*)?"time": ?[^,]{1,30},\s*"level": ?"\w+",\s*"message":[^]*"categories": ?\[/;

/** Whether a call prints one of a writer's entries, or a list of them, as an object or as JSON. */
export function printsEntry(args: readonly unknown[]): boolean {
  return args.some((value) =>
    typeof value === 'string'
      ? ENTRY_JSON.test(value)
      : isEntry(Array.isArray(value) ? value[0] : value),
  );
}

function isEntry(value: unknown): boolean {
  // Listeners get frozen entries, so the getters of other objects are not run.
  if (typeof value !== 'object' || value === null || !Object.isFrozen(value)) return false;
  const { level, categories, time } = value as Record<string, unknown>;
  return typeof level === 'string' && level in RANK && Array.isArray(categories) && !!time;
}

/** Whether a method of the class of one of these writers' listeners is calling `console`. */
export function isCalledByListener(pipelines: Iterable<Pipeline>, callee: () => unknown): boolean {
  let stack: string | undefined;
  for (const { slots } of pipelines) {
    for (const { sink } of slots.open.values()) {
      const name = (sink.listener as object | undefined)?.constructor?.name;
      if (!name || name === 'Object') continue;
      stack ??= stackAbove(callee);
      if (stack.includes(`at ${name}.`) || stack.includes(`at async ${name}.`)) return true;
    }
  }
  return false;
}

/** Returns the frames of the code that called `callee`, one on each line. */
export function stackAbove(callee: () => unknown): string {
  const holder: { stack?: unknown } = {};
  Error.captureStackTrace(holder, callee);
  return String(holder.stack).replace(/^.*\n?/, '');
}
