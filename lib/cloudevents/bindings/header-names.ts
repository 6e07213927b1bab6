import { isAttributeName } from '../attribute-values.js';

/** How a binding treats a header. */
export interface HeaderRole {
  readonly role: 'attribute' | 'content-type' | 'transport' | 'hop-by-hop';
  /** The attribute's name if the role is `attribute`, otherwise empty. */
  readonly attribute: string;
  /** Whether it is spelled as the binding writes it. If all are, no attribute can appear twice. */
  readonly canonical: boolean;
}

const MAX_CACHE_ENTRIES = 512;
const MAX_CACHED_NAME_LENGTH = 128;

/** Translates between header and attribute names. It caches them, since messages repeat a few. */
export class HeaderNames {
  readonly #roles = new Map<string, HeaderRole>();
  readonly #headers = new Map<string, string>();

  constructor(
    private readonly prefixes: readonly [string, ...string[]],
    private readonly isHopByHop: (name: string) => boolean,
  ) {}

  headerFor(attribute: string): string {
    return (
      this.#headers.get(attribute) ??
      remember(this.#headers, attribute, this.prefixes[0] + attribute)
    );
  }

  roleOf(header: string): HeaderRole {
    return this.#roles.get(header) ?? remember(this.#roles, header, this.#classify(header));
  }

  #classify(header: string): HeaderRole {
    const name = header.toLowerCase();
    if (name === 'content-type') return { role: 'content-type', attribute: '', canonical: true };
    for (const prefix of this.prefixes) {
      // Without a prefix, a header is an attribute only if its exact name is a valid one.
      if (prefix === '' ? isAttributeName(header) : name.startsWith(prefix.toLowerCase())) {
        // V8 interns a string that is used as a property key, which makes comparisons faster.
        const [attribute = ''] = Object.keys({ [name.slice(prefix.length)]: true });
        return { role: 'attribute', attribute, canonical: header === this.prefixes[0] + attribute };
      }
    }
    const hopByHop = name === '__proto__' || this.isHopByHop(name);
    return { role: hopByHop ? 'hop-by-hop' : 'transport', attribute: '', canonical: true };
  }
}

function remember<Value>(cache: Map<string, Value>, key: string, value: Value): Value {
  if (cache.size >= MAX_CACHE_ENTRIES) cache.clear();
  if (key.length <= MAX_CACHED_NAME_LENGTH) cache.set(key, value);
  return value;
}
