import type { Packed } from '../capture/bytes/output.js';
import { flatten, quote, toJson } from '../capture/json-text.js';
import { parseMembers } from '../capture/property-set.js';
import { nextEntryId } from './entry-id.js';
import type { LogEntry, LogError } from './entry.js';
import type { Level } from './levels.js';

/** The fields that few entries have. */
export type EntryDetails = Pick<
  LogEntry,
  'parentSpanId' | 'kind' | 'durationMs' | 'priority' | 'eventId' | 'title'
>;

/** A part of a JSON line that many entries share. */
interface LinePart {
  readonly json: string;
  /**
   * The same text as bytes, set when a line first needs it. An origin's includes the line's end.
   */
  packed: Packed | undefined;
}

/** Categories, with their part of a JSON line. */
export interface CategoryList extends LinePart {
  readonly names: readonly string[];
}

/** The ids that a scope's entries share, with their part of a JSON line. */
export interface EntryIds extends LinePart {
  readonly activityId?: string;
  readonly spanId?: string;
}

/** The process that entries come from, with its part of a JSON line. */
export interface Origin extends Pick<LogEntry, 'service' | 'host' | 'pid'>, LinePart {}

/** Returns `,"key":value` for each field that is present. */
export function fieldsJson(fields: object): string {
  const json = toJson(fields);
  return json === '{}' ? '' : flatten(`,${json.slice(1, -1)}`);
}

export function categoryList(names: readonly string[]): CategoryList {
  return {
    names: Object.freeze(names),
    json: flatten(`,"categories":[${names.map(quote).join(',')}]`),
    packed: undefined,
  };
}

export function entryIds(activityId?: string, spanId?: string): EntryIds {
  return { activityId, spanId, json: fieldsJson({ activityId, spanId }), packed: undefined };
}

export function originOf({ service, host, pid }: Omit<Origin, keyof LinePart>): Origin {
  return { service, host, pid, json: fieldsJson({ service, host, pid }), packed: undefined };
}

/**
 * An entry as the library holds it. Its values are JSON text and its other parts are shared between
 * entries, so a JSON line takes only a few concatenations. Objects are created on demand.
 */
export class CapturedEntry implements LogEntry {
  // `declare` avoids field initialisers, which would set each field twice for every entry.
  declare readonly time: number;
  declare readonly level: Level;
  declare readonly message: string;
  /** The message as JSON, or `undefined` if it only needs quotes around it. */
  declare readonly messageJson: string | undefined;
  declare readonly categoryList: CategoryList;
  declare readonly ids: EntryIds | undefined;
  declare readonly details: EntryDetails | undefined;
  /** The members of `properties`, without the braces. */
  declare readonly propertiesJson: string;
  declare readonly errorJson: string | undefined;
  declare readonly origin: Origin;
  declare private lazy: LazyFields | undefined;

  constructor(
    time: number,
    level: Level,
    message: string,
    messageJson: string | undefined,
    categories: CategoryList,
    ids: EntryIds | undefined,
    details: EntryDetails | undefined,
    propertiesJson: string,
    errorJson: string | undefined,
    origin: Origin,
    id?: string,
  ) {
    this.time = time;
    this.level = level;
    this.message = message;
    this.messageJson = messageJson;
    this.categoryList = categories;
    this.ids = ids;
    this.details = details;
    this.propertiesJson = propertiesJson;
    this.errorJson = errorJson;
    this.origin = origin;
    this.lazy = id === undefined ? undefined : { id, idWasGiven: true };
  }

  get categories(): readonly string[] {
    return this.categoryList.names;
  }
  get activityId(): string | undefined {
    return this.ids?.activityId;
  }
  get spanId(): string | undefined {
    return this.ids?.spanId;
  }
  get parentSpanId(): string | undefined {
    return this.details?.parentSpanId;
  }
  get kind(): LogEntry['kind'] {
    return this.details?.kind;
  }
  get durationMs(): number | undefined {
    return this.details?.durationMs;
  }
  get priority(): number | undefined {
    return this.details?.priority;
  }
  get eventId(): LogEntry['eventId'] {
    return this.details?.eventId;
  }
  get title(): string | undefined {
    return this.details?.title;
  }
  get service(): string | undefined {
    return this.origin.service;
  }
  get host(): string | undefined {
    return this.origin.host;
  }
  get pid(): number | undefined {
    return this.origin.pid;
  }

  get properties(): LogEntry['properties'] {
    if (this.propertiesJson === '') return undefined;
    return ((this.lazy ??= {}).properties ??= parseMembers(
      this.propertiesJson,
    ) as LogEntry['properties']);
  }

  get error(): LogError | undefined {
    if (this.errorJson === undefined) return undefined;
    return ((this.lazy ??= {}).error ??= JSON.parse(this.errorJson) as LogError);
  }

  get id(): string {
    return ((this.lazy ??= {}).id ??= nextEntryId());
  }

  /** The id as JSON. An id that was generated here needs no escaping. */
  get idJson(): string {
    return this.lazy?.idWasGiven ? quote(this.id) : `"${this.id}"`;
  }

  /** An ingested entry may arrive twice, so its JSON line includes the `id` that reveals a copy. */
  get isIngested(): boolean {
    return this.lazy?.isIngested === true;
  }

  markIngested(): this {
    (this.lazy ??= {}).isIngested = true;
    return this;
  }

  /** The same entry as frozen plain data. */
  get plain(): LogEntry {
    return ((this.lazy ??= {}).plain ??= deepFreeze(orderedFields(this)) as LogEntry);
  }
}

/** The fields that are computed on first use or rarely set. */
interface LazyFields {
  id?: string;
  idWasGiven?: boolean;
  isIngested?: boolean;
  properties?: LogEntry['properties'];
  error?: LogError;
  plain?: LogEntry;
}

/** An entry's fields, in the order of a JSON line. */
const FIELDS = [
  'time',
  'level',
  'message',
  'categories',
  'activityId',
  'spanId',
  'parentSpanId',
  'kind',
  'durationMs',
  'priority',
  'eventId',
  'title',
  'properties',
  'error',
  'service',
  'host',
  'pid',
  'id',
] as const;

/** Returns the fields that are present, in the order of a JSON line. */
export function orderedFields(entry: LogEntry): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  for (const field of FIELDS) {
    const value = entry[field];
    if (value !== undefined) fields[field] = value;
  }
  return fields;
}

function deepFreeze(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  for (const member of Object.values(value)) deepFreeze(member);
  return Object.freeze(value);
}

/** Returns the entry as plain data, which is how a user's code receives it. */
export function plainEntry(entry: LogEntry): LogEntry {
  return entry instanceof CapturedEntry ? entry.plain : entry;
}
