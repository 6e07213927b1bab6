import { ownCopy } from '../json-text.js';
import { NameEndings } from './name-endings.js';

const list = (names: string): string[] => names.trim().split(/\s+/);
const withPlurals = (names: string): string[] => list(names).flatMap((name) => [name, `${name}s`]);

/** A secret's name ends in one of these, even in the middle of a word: `dbpassword`. */
const ENDINGS = [
  ...list('passwordhash passwordconfirmation passwd passphrase token authorization pwd jwt dbpass'),
  ...withPlurals('password secret cookie apikey privatekey accesskey secretkey'),
];

/** These count only as whole words: `DB_PASS` is a secret's name, and `bypass` is not. */
const WORDS = [
  ...list(`
    pass passcode otp totp cvv cvc authheader authorizationheader codeverifier clientassertion
    passwordconfirm passwordrepeat passwordagain passworddigest tokenvalue secretvalue secretstring
    privatekeypem jwts accesstokens refreshtokens idtokens authtokens apitokens sessiontokens`),
  ...withPlurals('encryptionkey signingkey masterkey accountkey subscriptionkey hmackey'),
];

/** These are secrets only as parameters of a URL. */
const QUERY_NAME = /^(?:key|sig|auth|(?:.*[_.-])?signature)$/i;

/** The rules for text also check these: `code` beside `state`, and `value` beside a name. */
const OTHERS_IN_TEXT = list('key sig auth signature code value');

const SECRET_ENDING = new RegExp(`(?:${ENDINGS.join('|')})\\d*$`);
const SECRET_WORDS: ReadonlySet<string> = new Set(WORDS);
const PAGE_TOKEN: ReadonlySet<string> = new Set(['pagetoken', 'nextpagetoken', 'prevpagetoken']);

/** Returns a key's letters and digits in lower case, so that all its spellings are equal. */
export function foldKey(key: string): string {
  return key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Whether the last words of `key` spell one of `names`: `cardPin` ends in `pin`, `spin` does not. */
function endsInWords(key: string, names: ReadonlySet<string>): boolean {
  const words = key.split(
    /[^\p{L}\p{N}]+|(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?=\p{Lu}\p{Ll})|(?<=\p{Lo})(?=[a-z])/u,
  );
  let tail = '';
  for (const word of words.reverse()) {
    tail = word.toLowerCase() + tail;
    if (names.has(tail)) return true;
  }
  return false;
}

const MAX_CACHED = 1024;

/** Knows which names are those of secrets: the built-in ones, and the user's. */
export class SecretNames {
  /** Each secret's name ends in one of these. */
  readonly all: readonly string[];
  /** The endings of every name that the rules for text look for. */
  readonly inText: NameEndings;
  private readonly added: ReadonlySet<string>;
  private readonly allowed: ReadonlySet<string>;
  private readonly cache = new Map<string, boolean>();

  constructor(added: readonly string[] = [], allowed: readonly string[] = []) {
    this.added = new Set(added.map(foldKey));
    this.allowed = new Set(allowed.map(foldKey));
    this.all = [...ENDINGS, ...WORDS, ...this.added];
    this.inText = new NameEndings([...this.all, ...OTHERS_IN_TEXT]);
  }

  has(name: string): boolean {
    if (!this.inText.mayEndAt(name, name.length)) return false;
    const ending = name.slice(-200);
    let isSecret = this.cache.get(ending);
    if (isSecret === undefined) {
      if (this.cache.size >= MAX_CACHED) this.cache.clear();
      this.cache.set(ownCopy(ending), (isSecret = this.matches(ending)));
    }
    return isSecret;
  }

  hasInQuery(name: string): boolean {
    return QUERY_NAME.test(name) && !this.allows(name);
  }

  allows(name: string): boolean {
    return this.allowed.size > 0 && this.allowed.has(foldKey(name));
  }

  private matches(name: string): boolean {
    if (this.allows(name)) return false;
    if (SECRET_ENDING.test(foldKey(name)) && !endsInWords(name, PAGE_TOKEN)) return true;
    return endsInWords(name.replace(/\d+$/, ''), SECRET_WORDS) || endsInWords(name, this.added);
  }
}
