import { nestsDeeper } from '../limits.js';
import {
  CloudEventValidationError,
  describeValue,
  reasonOf,
  validationError,
} from '../validation-error.js';
import {
  type AvroSchema,
  canonicalForm,
  checkSchemaText,
  fullNameOf,
  inlineReferences,
} from './schemas.js';

/** Where a Schema Registry is, and how it is used. */
export interface SchemaRegistryOptions {
  /** The registry's HTTP or HTTPS address. It may have a path. */
  url: string | URL;
  /** Credentials for basic authentication. Default: those in `url`, if any. */
  auth?: { username: string; password: string };
  /** Registers a schema that its subject does not have yet. Default: `false`. */
  autoRegister?: boolean;
  /** How long one request may take. Default: 10,000. */
  timeoutMs?: number;
  /** Default: the global `fetch`. */
  fetch?: (url: URL, init: RequestInit) => Promise<Response>;
}

interface RegistryAnswer {
  id?: unknown;
  schema?: unknown;
  schemaType?: string;
  references?: { name: string; subject: string; version: number }[];
  error_code?: number;
  message?: string;
}

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const SUBJECT_NOT_FOUND = 40401;
const SCHEMA_NOT_FOUND = 40403;
const MAX_CACHE_ENTRIES = 1000;
const MAX_REFERENCES = 200;
const MAX_VERSIONS_COMPARED = 100;
const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;
const MAX_RESPONSE_DEPTH = 64;

/** A client of Confluent's Schema Registry API. Answers are cached; failures are not. */
export class SchemaRegistry {
  readonly #options: SchemaRegistryOptions;
  readonly #base: URL;
  readonly #headers: Record<string, string> = { accept: MEDIA_TYPE };
  readonly #ids = new Map<string, Promise<number>>();
  readonly #schemas = new Map<number, Promise<AvroSchema>>();

  constructor(options: SchemaRegistryOptions) {
    const base = URL.canParse(String(options.url)) ? new URL(options.url) : undefined;
    if (!base || !/^https?:$/.test(base.protocol)) {
      throw new TypeError('url: must be an http or https URL, such as "https://registry:8081"');
    }
    const { username, password } = options.auth ?? {
      username: decodeURIComponent(base.username),
      password: decodeURIComponent(base.password),
    };
    if (username || password) {
      const credentials = Buffer.from(`${username}:${password}`).toString('base64');
      this.#headers.authorization = `Basic ${credentials}`;
    }
    this.#base = new URL(base.origin + base.pathname.replace(/\/?$/, '/'));
    this.#options = options;
  }

  /**
   * Returns the id of a schema under a subject. Without `autoRegister`, a version also matches if
   * it differs only in ways that do not affect the data, such as `doc`.
   */
  idOf(subject: string, schema: AvroSchema): Promise<number> {
    const text = JSON.stringify(schema);
    return cached(this.#ids, `${subject}\n${text}`, async () => {
      const { autoRegister } = this.#options;
      const path = `${subjectPath(subject)}${autoRegister ? '/versions' : ''}`;
      const absent = autoRegister ? [] : [SUBJECT_NOT_FOUND, SCHEMA_NOT_FOUND];
      const answer = await this.#request(path, absent, JSON.stringify({ schema: text }));
      const id =
        answer.error_code === SCHEMA_NOT_FOUND
          ? await this.#findEquivalentId(subject, schema)
          : answer.id;
      if (typeof id === 'number') return id;
      throw new Error(
        `The schema is not registered under ${describeValue(subject)}; register it, or set autoRegister`,
      );
    });
  }

  /** Returns the schema with that id, including the schemas that it refers to. */
  schemaOf(id: number): Promise<AvroSchema> {
    return cached(this.#schemas, id, async () => {
      const answer = await this.#request(`schemas/ids/${id}`, [SCHEMA_NOT_FOUND]);
      // A receiver sets the message aside after a validation error, so throw one only if the
      // message itself is wrong.
      if (answer.error_code) {
        if (await this.#isEmpty()) {
          throw new Error(`Schema Registry at ${this.#base.href} has no schemas, so not ${id}`);
        }
        throw validationError('message', `names schema ${id}, which is not registered`);
      }
      if (!isAvro(answer))
        throw validationError('message', `names schema ${id}, which is not an Avro schema`);
      return this.#withReferences(answer);
    });
  }

  /** The registry's own search fails if `doc`, other metadata or the use of references differ. */
  async #findEquivalentId(subject: string, schema: AvroSchema): Promise<unknown> {
    const path = `${subjectPath(subject)}/versions`;
    const versions = await this.#request(path, [SUBJECT_NOT_FOUND]);
    if (!Array.isArray(versions)) return undefined;
    const wanted = canonicalForm(schema);
    for (const version of versions.slice(-MAX_VERSIONS_COMPARED).reverse()) {
      const answer = await this.#request(`${path}/${Number(version)}`);
      if (!isAvro(answer)) continue;
      try {
        if (canonicalForm(await this.#withReferences(answer)) === wanted) return answer.id;
      } catch (error) {
        // This version is over the limits for a schema, but an earlier one may match.
        if (!(error instanceof CloudEventValidationError)) throw error;
      }
    }
    return undefined;
  }

  async #withReferences(root: RegistryAnswer): Promise<AvroSchema> {
    const known = new Map<string, unknown>();
    const requested = new Set<string>();
    const wanted = [...(root.references ?? [])];
    for (const { name, subject, version } of wanted) {
      // A version that was soft-deleted is still a part of the schemas that refer to it.
      const path = `${subjectPath(subject)}/versions/${Number(version)}?deleted=true`;
      if (requested.has(path)) continue;
      if (requested.add(path).size > MAX_REFERENCES) {
        throw new Error(`A schema has more than ${MAX_REFERENCES} references`);
      }
      const part = await this.#request(path);
      const schema = schemaIn(part);
      // The reference's own name is free text, such as that of a file.
      const fullName = fullNameOf(schema) ?? name;
      if (!known.has(fullName)) known.set(fullName, schema);
      wanted.push(...(part.references ?? []));
    }
    return inlineReferences(schemaIn(root), known);
  }

  /**
   * A registry that has lost its data knows no id. That does not mean that the message is wrong.
   */
  async #isEmpty(): Promise<boolean> {
    // An account may have permission to read schemas but not to list subjects.
    const subjects = await this.#request('subjects?deleted=true&limit=1').catch(() => undefined);
    return Array.isArray(subjects) && subjects.length === 0;
  }

  /** Throws if the request fails, unless the answer's error code is `expected`, with any status. */
  async #request(path: string, expected: number[] = [], body?: string): Promise<RegistryAnswer> {
    const { fetch: send = fetch, timeoutMs = 10_000 } = this.#options;
    const url = new URL(path, this.#base);
    try {
      const response = await send(url, {
        method: body ? 'POST' : 'GET',
        headers: body ? { ...this.#headers, 'content-type': MEDIA_TYPE } : this.#headers,
        body,
        signal: AbortSignal.timeout(timeoutMs),
      });
      const answer = await readAnswer(response);
      const code = answer?.error_code;
      if (answer && (code ? expected.includes(code) : response.ok)) return answer;
      throw new Error(`status ${response.status}, ${answer?.message ?? 'with no JSON answer'}`);
    } catch (error) {
      throw new Error(`Schema Registry at ${url.href}: ${reasonOf(error)}`, { cause: error });
    }
  }
}

function subjectPath(subject: string): string {
  return `subjects/${encodeURIComponent(subject)}`;
}

function isAvro({ schemaType }: RegistryAnswer): boolean {
  return (schemaType ?? 'AVRO') === 'AVRO';
}

function schemaIn({ schema }: RegistryAnswer): unknown {
  if (typeof schema !== 'string') throw new Error('Schema Registry answered without a schema');
  const problem = checkSchemaText(schema, MAX_RESPONSE_BYTES);
  if (problem) throw validationError('message', `names a schema that ${problem}`);
  return JSON.parse(schema);
}

/** Returns the parsed body, or `undefined` if it is not JSON. */
async function readAnswer({ body }: Response): Promise<RegistryAnswer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_RESPONSE_BYTES) {
      throw new Error(`the answer is larger than the limit of ${MAX_RESPONSE_BYTES} bytes`);
    }
    chunks.push(chunk);
  }
  const text = Buffer.concat(chunks).toString();
  if (nestsDeeper(text, MAX_RESPONSE_DEPTH)) {
    throw new Error(`the answer nests deeper than the limit of ${MAX_RESPONSE_DEPTH} levels`);
  }
  try {
    return (JSON.parse(text) as RegistryAnswer | null) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Callers that ask at the same time share one request. */
function cached<Key, Value>(
  cache: Map<Key, Promise<Value>>,
  key: Key,
  load: () => Promise<Value>,
): Promise<Value> {
  let promise = cache.get(key);
  if (!promise) {
    if (cache.size >= MAX_CACHE_ENTRIES) cache.clear();
    cache.set(key, (promise = load()));
    promise.catch(() => cache.delete(key));
  }
  return promise;
}
