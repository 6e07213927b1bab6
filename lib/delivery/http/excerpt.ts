import type { HeaderValues } from './options.js';

const MAX_EXCERPT_LENGTH = 200;
/** Shorter pieces, such as `v1`, are no secret, and masking them would garble the text. */
const MIN_SECRET_LENGTH = 4;

/** Returns every piece of a request's URL and headers that could be a secret, longest first. */
export function secretsOf(url: URL, headers: HeaderValues): string[] {
  const pieces = [
    url.username,
    url.password,
    ...url.pathname.split('/'),
    ...url.search.split(/[?&=]/),
    ...url.searchParams.values(),
    ...Object.values(headers).flatMap((value) => [value, ...value.split(/[\s,;="]+/)]),
  ];
  const spellings = pieces.flatMap((piece) => [piece, percentDecode(piece)]);
  return [...new Set(spellings.flatMap((each) => [each, each.replaceAll('/', '\\/')]))]
    .filter((piece) => piece.length >= MIN_SECRET_LENGTH)
    .sort((a, b) => b.length - a.length);
}

/**
 * Returns the start of a server's text, for a report. Secrets are masked, because servers often
 * echo the request.
 */
export function excerpt(text: string, secrets: readonly string[]): string {
  // Masked before it is cut, so that no secret is left half-shown at the end.
  const masked = secrets.reduce((rest, secret) => rest.replaceAll(secret, '\0'), text);
  const line = masked.slice(0, MAX_EXCERPT_LENGTH).replace(/\s+/g, ' ').trim();
  return line.replaceAll('\0', '[Redacted]') + (masked.length > MAX_EXCERPT_LENGTH ? '…' : '');
}

/** Percent-decodes text. Malformed text is returned unchanged. */
export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
