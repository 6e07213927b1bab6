import * as v from 'valibot';
import { refusal, show } from './messages.js';
import { isRecord } from './plain-data.js';

/** Gives the spelling that a key is to have. It may refuse the key. */
export type Speller = (key: string, refuse: (message: string) => void) => string;

/**
 * Checks an object's keys, then gives `values` a copy with each key as `spell` has it and without
 * what is `undefined`. Unlike two steps of a pipe, it reports the faults of both together.
 */
export function withKeys<Output>(
  spell: Speller,
  values: v.GenericSchema<Record<string, unknown>, Output>,
): v.GenericSchema<unknown, Output> {
  const read = v.rawTransform<unknown, Output>(({ dataset: { value: input }, addIssue, NEVER }) => {
    if (!isRecord(input)) {
      addIssue({ message: refusal(input, 'a plain object', 'write it like { name: value }') });
      return NEVER;
    }
    const seen = new Map<string, string>();
    const pairs: [string, unknown][] = [];
    for (const [key, value] of Object.entries(input)) {
      if (value === undefined) continue;
      const refuse = (message: string): void =>
        addIssue({ message, path: [{ type: 'object', origin: 'key', input, key, value }] });
      const name = spell(key, refuse);
      const twin = seen.get(name.toLowerCase());
      if (twin !== undefined)
        refuse(`it repeats ${show(twin)}, as letter case is ignored; keep one`);
      seen.set(name.toLowerCase(), key);
      pairs.push([name, value]);
    }
    const { success, issues = [], output } = v.safeParse(values, Object.fromEntries(pairs));
    for (const { message, path } of issues) addIssue({ message, path });
    return success ? output : NEVER;
  });
  return v.pipe(v.unknown(), read);
}
