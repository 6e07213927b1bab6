import { types } from 'node:util';
import * as v from 'valibot';
import { type Field, withForm } from '../../schema/field.js';
import { refusal, show } from '../../schema/messages.js';
import { patternFault } from '../patterns/pattern-cost.js'; // lazy

/** Patterns that have passed, so that each `configure` does not analyse them again. */
const linear = new WeakSet<RegExp>();

/** A pattern of `redact`: a RegExp, or text that is its source, bare or as `/source/flags`. */
export function patternField(): Field<RegExp> {
  const read = v.rawTransform<unknown, RegExp>(({ dataset: { value }, addIssue, NEVER }) => {
    const pattern = compile(value);
    const fault = typeof pattern === 'string' ? pattern : costFault(pattern);
    if (fault === undefined) return pattern as RegExp;
    addIssue({ message: fault });
    return NEVER;
  });
  return withForm(
    { kind: 'json', schema: { type: 'string', minLength: 1 } },
    v.pipe(v.unknown(), read),
  );
}

function costFault(pattern: RegExp): string | undefined {
  if (linear.has(pattern)) return undefined;
  const fault = patternFault(pattern);
  if (fault !== undefined) return `${show(pattern)} ${fault}`;
  linear.add(pattern);
  return undefined;
}

/** Gives the fault as text. */
function compile(value: unknown): RegExp | string {
  if (types.isRegExp(value))
    return linear.has(value) ? value : new RegExp(value.source, value.flags);
  if (typeof value !== 'string' || value === '') {
    return refusal(value, 'a regular expression', 'write it like "/sk_live_\\\\w+/i"');
  }
  const [, source = value, flags] = /^\/(.+)\/([dgimsuvy]*)$/s.exec(value) ?? [];
  try {
    return new RegExp(source, flags);
  } catch (error) {
    const reason = (error as Error).message.split(': ').at(-1) ?? '';
    return `${show(value)} is not a regular expression: ${reason.toLowerCase()}`;
  }
}
