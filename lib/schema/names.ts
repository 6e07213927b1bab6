/** The member of `names` that `given` spells in any letter case. */
export function findName<Name extends string>(
  names: readonly Name[],
  given: unknown,
): Name | undefined {
  if (typeof given !== 'string') return undefined;
  const wanted = given.trim().toLowerCase();
  return names.find((name) => name.toLowerCase() === wanted);
}

/** A JSON Schema pattern for any of `names` in any letter case. */
export function anyCase(names: readonly string[]): string {
  const both = (letter: string): string => `[${letter.toLowerCase()}${letter.toUpperCase()}]`;
  const escape = (name: string): string => name.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return `^(${names.map((name) => escape(name).replace(/[a-z]/gi, both)).join('|')})$`;
}

/** Whether a name cannot be a table's key, because valibot would silently drop it. */
export function isReservedName(name: string): boolean {
  return ['__proto__', 'constructor', 'prototype'].includes(name);
}
