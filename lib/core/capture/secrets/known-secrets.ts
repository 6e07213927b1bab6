import { MASK } from './mask.js';

const MAX_SECRETS = 32;
/** A shorter secret could be part of a word, so it is masked only where it is quoted. */
const MIN_UNQUOTED = 8;
const QUOTES = ['""', "''", '``', '()', '[]'];

/**
 * The secrets that one entry is known to hold. A validator or a parser often puts a value in a
 * field and also quotes it in its message, so each secret is masked wherever else it appears.
 */
export class KnownSecrets {
  private readonly replacements = new Map<string, string>();
  private count = 0;

  add(secret: string): void {
    if (secret === '' || secret.includes(MASK) || this.count++ >= MAX_SECRETS) return;
    for (const spelling of [secret, JSON.stringify(secret).slice(1, -1)]) {
      if (secret.length >= MIN_UNQUOTED && !/^(?:password|undefined)$/i.test(secret))
        this.replacements.set(spelling, MASK);
      else if (secret.length < MIN_UNQUOTED)
        for (const [open = '', close = ''] of QUOTES)
          this.replacements.set(open + spelling + close, open + MASK + close);
    }
  }

  mask(text: string): string {
    let masked = text;
    // The longest goes first, since it may contain another.
    for (const [secret, shown] of [...this.replacements].sort(([a], [b]) => b.length - a.length))
      masked = masked.replaceAll(secret, shown);
    return masked;
  }
}
