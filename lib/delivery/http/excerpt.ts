import type { HeaderValues } from './options.js';

const LONGEST_EXCERPT = 200;
/** Shorter pieces, such as `v1`, are no secret, and masking them would garble the text. */
const SHORTEST_SECRET = 4;

/** Every piece of a request's URL and headers that could be a secret. */
export function secretsOf(url: URL, headers: HeaderValues): string[] {
  const pieces = [
    url.username,
    url.password,
    ...url.pathname.split('/'),
    ...url.search.split(/[?&=]/),
    ...url.searchParams.values(),
    ...Object.values(headers).flatMap((value) => [value, ...value.split(/[\s,;="]+/)]),
  ];
  const spellings = pieces.flatMap((piece) => [piece, decoded(piece)]);
  return [...new Set(spellings.flatMap((each) => [each, each.replaceAll('/', '\\/')]))]
    .filter((piece) => piece.length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length);
}

/** The start of a server's words, for a report. Servers like to echo the request, so it is masked. */
export function excerpt(text: string, secrets: readonly string[]): string {
  // Masked before it is cut, so that no secret is left half-shown at the end.
  const masked = secrets.reduce((rest, secret) => rest.replaceAll(secret, '\0'), text);
  const line = masked.slice(0, LONGEST_EXCERPT).replace(/\s+/g, ' ').trim();
  return line.replaceAll('\0', '[Redacted]') + (masked.length > LONGEST_EXCERPT ? '…' : '');
}

/** Percent-decodes text, or leaves it if it is malformed. */
export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
