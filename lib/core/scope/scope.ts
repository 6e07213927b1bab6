import { AsyncLocalStorage } from 'node:async_hooks';
import { NO_PROPERTIES, type PropertySet } from '../capture/property-set.js';
import type { EntryIds } from '../entry/captured-entry.js';
import { CategoryChain } from '../routing/category-chain.js';
import type { ContextProvider } from './context-provider.js';

/** What instruments have summed up in an activity. */
export interface ActivityTotals {
  /** Returns the sums as properties of the closing entry. */
  properties(): object;
}

/** One request, message or job. It holds what all of its scopes share. */
export class Activity {
  /** What `tracer.set` has added. Replaced on each change. */
  properties: PropertySet = NO_PROPERTIES;
  /** The HTTP request, for context providers. */
  request: unknown = undefined;
  /** Whether it has ended. Work that it started may still be running. */
  ended = false;
  /** The sampler's state for it, if its id did not choose it. */
  candidate: object | undefined = undefined;
  totals: ActivityTotals | undefined = undefined;
  /** Calls that wait only for the rest of a body. They are ended before the closing entry. */
  unfinished: Set<{ abandon(): void }> | undefined = undefined;

  constructor(
    readonly id: string,
    /** The W3C trace flags and `tracestate` that outgoing calls pass on. */
    readonly flags: number,
    readonly state: string | undefined,
  ) {}
}

/** The ids of one traced operation. */
export interface SpanIds extends EntryIds {
  readonly activityId: string;
  readonly spanId: string;
}

/** What entries inherit from the code around them. Only `narrowScope` changes an existing scope. */
export interface Scope {
  /** The pipeline of the writer that opened it. Read it with `pipelineOf`. */
  readonly owner: object;
  /** Both are absent in a scope that only adds categories or providers outside any activity. */
  readonly activity: Activity | undefined;
  readonly span: SpanIds | undefined;
  readonly categories: CategoryChain;
  /** Outermost first. */
  readonly providers: readonly ContextProvider[];
  /** Nest's `ExecutionContext`, inside a handler. */
  readonly execution: unknown;
  /** Whether a remote listener is sending. What its client logs must not be queued for sending. */
  readonly sending: boolean;
  /** Whether a listener's code is running. Instruments record nothing there. */
  readonly inListener: boolean;
}

/** What an inner scope adds to the one around it. */
export interface ScopeAdditions {
  /** Innermost first. */
  readonly categories?: readonly string[];
  readonly providers?: readonly ContextProvider[];
  readonly execution?: unknown;
}

const NO_PROVIDERS: readonly ContextProvider[] = [];

const store = new AsyncLocalStorage<Scope | undefined>();

/** Returns the innermost open scope. */
export function currentScope(): Scope | undefined {
  return store.getStore();
}

/**
 * Runs `work` in `scope`, or outside all scopes. It is a bound function so that it uses none of the
 * ten frames of a user's stack trace.
 */
export const runInScope: <Args extends unknown[], Result>(
  scope: Scope | undefined,
  work: (...args: Args) => Result,
  ...args: Args
) => Result = store.run.bind(store);

/** Creates a scope inside `outer`. It keeps the activity and the span unless others are passed. */
export function innerScope(
  owner: object,
  outer: Scope | undefined,
  { categories, providers, execution }: ScopeAdditions,
  activity = outer?.activity,
  span = outer?.span,
): Scope {
  const chain = outer?.categories ?? CategoryChain.EMPTY;
  const inherited = outer?.providers ?? NO_PROVIDERS;
  return {
    owner,
    activity,
    span,
    categories: categories ? chain.prependAll(categories) : chain,
    providers: providers?.length ? [...new Set([...inherited, ...providers])] : inherited,
    execution: execution ?? outer?.execution,
    sending: outer?.sending ?? false,
    inListener: outer?.inListener ?? false,
  };
}

/**
 * Changes `scope` itself, for all code that is in it or will return to it. Use it only for an
 * activity that belongs to one handler, whose exception filters and closing entry run outside any
 * inner scope.
 */
export function narrowScope(scope: Scope, additions: ScopeAdditions): void {
  const { categories, providers, execution } = innerScope(scope.owner, scope, additions);
  const editable: { -readonly [Key in keyof Scope]: Scope[Key] } = scope;
  editable.categories = categories;
  editable.providers = providers;
  editable.execution = execution;
}
