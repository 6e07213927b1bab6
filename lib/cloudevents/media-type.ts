/** A parsed media type. */
export interface MediaType {
  /** Type and subtype, in lower case. */
  readonly essence: string;
  readonly content: 'json' | 'text' | 'bytes';
  /** How its text becomes bytes. Absent for a character set that is not supported. */
  readonly encoding: 'utf8' | 'latin1' | undefined;
  /** Set if it is the media type of an event format. */
  readonly envelope: 'event' | 'batch' | undefined;
}

/** The media type that data has when an event names none. */
export const IMPLIED_MEDIA_TYPE = 'application/json';

const MAX_LENGTH = 1024;
const MAX_CACHE_ENTRIES = 256;

const ESSENCE = /^[\w!#$%&'*+.^`|~-]+\/[\w!#$%&'*+.^`|~-]+/;
const PARAMETER =
  / *; *(?:([\w!#$%&'*+.^`|~-]+)=([\w!#$%&'*+.^`|~-]+|"(?:[ !#-[\]-~]|\\[ -~])*"))?/y;
const ENVELOPE = /^application\/cloudevents(-batch)?(?:\+|$)/;

const cache = new Map<string, MediaType>();

/** Parses a media type (RFC 2046) in any letter case. Returns `undefined` if it is invalid. */
export function parseMediaType(text: string): MediaType | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const known = cache.get(text);
  if (known) return known;
  const type = /[^ -~]/.test(text) ? undefined : parse(text.toLowerCase());
  if (cache.size >= MAX_CACHE_ENTRIES) cache.clear();
  if (type) cache.set(text, type);
  return type;
}

function parse(text: string): MediaType | undefined {
  const essence = ESSENCE.exec(text)?.[0];
  if (essence === undefined) return undefined;
  let charset = 'utf-8';
  for (PARAMETER.lastIndex = essence.length; PARAMETER.lastIndex < text.length;) {
    const parameter = PARAMETER.exec(text);
    if (!parameter) return undefined;
    if (parameter[1] === 'charset') charset = parameter[2]?.replaceAll('"', '') ?? charset;
  }
  const envelope = ENVELOPE.exec(essence);
  return {
    essence,
    content: contentOf(essence),
    encoding: encodingOf(charset),
    envelope: envelope ? (envelope[1] ? 'batch' : 'event') : undefined,
  };
}

function contentOf(essence: string): MediaType['content'] {
  if (/[/+]json$/.test(essence)) return 'json';
  return /^text\/|[/+](?:xml|yaml|x-www-form-urlencoded)$/.test(essence) ? 'text' : 'bytes';
}

function encodingOf(charset: string): MediaType['encoding'] {
  if (/^(?:utf-?8|us-ascii)$/.test(charset)) return 'utf8';
  return /^(?:iso-8859-1|latin1)$/.test(charset) ? 'latin1' : undefined;
}
