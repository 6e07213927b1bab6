// Finds credentials in text by their own shape, whatever name comes before them.
import { isAt, matchAt, type Secret, secretUntil } from './mask.js';

/** Rules out most URLs quickly: a host, perhaps a port, and no `@` in what follows. */
const NO_USER = /[\w.-]*(?:[\s/?#"]|$|:\d{1,5}[^\s@]{0,256}(?:\s|$))/y;
/** The password runs to the last `@` of the authority. If it has a slash, it runs to the first. */
const USER_AND_PASSWORD =
  /((?:(?!',)[^\s/:?#["]){0,256}):(?!@)((?:[^\s/"]|"(?![,:] ?["\\\d[{]|[}\]])){1,8192}|[^\s@:"]{1,256})@/y;
const PORT = /^\d{1,5}([/?#&,;)'])/;
const HOST = /^(?:localhost|[^@]*\.[^@]*)$/;
const HTTP = /(?<=https?:\/\/)/iy;
/** A user without a password. It excludes a host followed by punctuation and an e-mail address. */
const USER_ALONE =
  /(?!(?:localhost|[\w-]{1,63}(?:\.[a-z][\w-]{0,62}){1,8})[&,;)'|<>\\])[^\s/:@?#"]{1,4096}:?(?=@[^\s/@"]*(?:[\s/"]|$))/iy;

/** Finds the password of the URL whose `//` ends at `start`, or else the user of an HTTP URL. */
export function secretInUrl(text: string, start: number): Secret | undefined {
  // Searching the whole text for `@` is fastest if it is short, but quadratic over many URLs.
  if ((text.length < 512 && !text.includes('@')) || isAt(NO_USER, text, start)) return undefined;
  const isHttp = isAt(HTTP, text, start);
  const [, user, password] = matchAt(USER_AND_PASSWORD, text, start) ?? [];
  if (user === undefined || password === undefined) {
    // A user without a password is usually a token.
    return isHttp && isAt(USER_ALONE, text, start)
      ? { start, end: USER_ALONE.lastIndex }
      : undefined;
  }
  if (isHostAndPort(user, password, isHttp)) return undefined;
  const from = start + user.length + 1;
  // With this password, GitHub treats the user as the token.
  return { start: password === 'x-oauth-basic' ? start : from, end: from + password.length };
}

/** Tells `db:5432/shop?user=ann@corp`, which has a port, from `ann:123/secret@db`. */
function isHostAndPort(user: string, password: string, isHttp: boolean): boolean {
  if (isHttp && HOST.test(user) && password.endsWith('/')) return true;
  const afterPort = PORT.exec(password)?.[1];
  if (afterPort === undefined) return false;
  if (/[?&][\w.[\]-]+=|\/$/.test(password)) return true;
  if (afterPort === '/') return isHttp || HOST.test(user);
  return isHttp && HOST.test(user) && "?,)'".includes(afterPort);
}

const BEARER = /(?<=^|[^a-z]|\\[nrt])bearer(?: {1,4}|%20)(?=([\w.~+/|:-]{6,256}))/iy;
/**
 * What follows the word `bearer` in prose, such as `authentication`, `token-based` or `JWT/JWS`.
 */
const PROSE = /^(?:[A-Za-z][a-z]{0,19}|[A-Z]{1,5}|OAuth2)(?:[/-](?:[a-z]{1,20}|[A-Z]{1,5}))*[.:]?$/;
const END_OF_TOKEN = /[^\w.~+/|:=%-]|[.:](?![\w.~+/-])/g;
const BASIC = /(?<=^|\W|\\[nrt])Basic (?=([A-Za-z\d+/]{8,256}))/y;
const PRIVATE_KEY = /(?<=-----)BEGIN [A-Z\d ]{0,32}PRIVATE KEY(?: BLOCK)?-----/y;
const END_OF_KEY = /-----END /g;

/** Finds the credential after the `Bearer`, `Basic` or `BEGIN` (of a private key) at `index`. */
export function secretAfterWord(text: string, index: number): Secret | undefined {
  const token = matchAt(BEARER, text, index)?.[1];
  if (token !== undefined)
    return PROSE.test(token) ? undefined : secretUntil(END_OF_TOKEN, text, BEARER.lastIndex);
  const encoded = matchAt(BASIC, text, index)?.[1];
  if (encoded !== undefined) {
    const isLogin = /^[ -9;-~]*:\P{Cc}*$/u.test(Buffer.from(encoded, 'base64').toString());
    return isLogin && !PROSE.test(encoded)
      ? secretUntil(END_OF_TOKEN, text, BASIC.lastIndex)
      : undefined;
  }
  return isAt(PRIVATE_KEY, text, index)
    ? secretUntil(END_OF_KEY, text, PRIVATE_KEY.lastIndex)
    : undefined;
}

/** Three parts, or five if it is encrypted. The first is encoded JSON, so it starts with `eyJ`. */
const JWT = /(?<=^|[^\w-]|%[\dA-F]{2}|\\[nrt])eyJ[\w-]{8,}\.[\w-]*\.[\w-]*(?:\.[\w-]+\.[\w-]+)?/y;

/** Finds the JSON Web Token that starts at `start`. */
export function webTokenAt(text: string, start: number): Secret | undefined {
  return isAt(JWT, text, start) ? { start, end: JWT.lastIndex } : undefined;
}
