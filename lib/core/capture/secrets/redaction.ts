import { MASK } from './mask.js';
import { presetMasks } from './presets/masks.js'; // lazy
import type { PresetName } from './presets/names.js';
import { foldKey, SecretNames } from './secret-names.js';
import { maskSecrets } from './text-secrets.js';

/** The `redact` option, after it is checked. */
export interface RedactSettings {
  readonly keys?: readonly string[];
  readonly allow?: readonly string[];
  readonly only?: readonly string[];
  readonly presets?: readonly PresetName[];
  readonly patterns?: readonly RegExp[];
  readonly sqlValues?: boolean;
}

/** The `redact` settings, ready for use. */
export class Redaction {
  readonly names: SecretNames;
  /** Whether the values in a database's errors are masked. */
  readonly sqlValues: boolean;
  /** Whether a pattern or a preset must run on every text, even one that has no trigger. */
  readonly searchesAllText: boolean;
  private readonly only: ReadonlySet<string> | undefined;
  private readonly masks: readonly ((text: string) => string)[];

  constructor({ keys, allow, only, presets = [], patterns = [], sqlValues }: RedactSettings) {
    this.names = new SecretNames(keys, allow);
    this.sqlValues = sqlValues ?? true;
    this.only = only && new Set(only.map(foldKey));
    this.masks = [...patterns.map(maskOf), ...(presets.length > 0 ? presetMasks(presets) : [])];
    this.searchesAllText = this.masks.length > 0;
  }

  /** Whether `key` is the name of a secret. */
  masksKey(key: string): boolean {
    return this.names.has(key);
  }

  /** Whether `redact.only` is set and does not list `key`. */
  isUnlisted(key: string): boolean {
    return this.only !== undefined && !this.only.has(foldKey(key));
  }

  maskText(text: string): string {
    let masked = maskSecrets(text, this.names);
    for (const mask of this.masks) masked = mask(masked);
    return masked;
  }
}

function maskOf({ source, flags }: RegExp): (text: string) => string {
  const pattern = new RegExp(source, `${flags.replace(/[gy]/g, '')}g`);
  return (text) => text.replace(pattern, (match) => (match === '' ? '' : MASK));
}

/** Returns the masking that the settings ask for, if any. */
export function redactionOf(redact: RedactSettings | false | undefined): Redaction | undefined {
  return redact === false ? undefined : new Redaction(redact ?? {});
}
