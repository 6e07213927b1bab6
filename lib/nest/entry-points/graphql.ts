import type { ExecutionContext } from '@nestjs/common';
import type { App } from '../app/live-apps.js';
import { InboundActivity } from './inbound-activity.js';
import { NamedActivity } from './named-activity.js';

/** The fields that are read from a resolver's `info` argument. */
interface FieldInfo {
  readonly fieldName?: string;
  readonly path?: { readonly prev?: unknown };
  readonly operation?: { readonly operation?: string; readonly name?: { readonly value: string } };
}

/** The fields that are read from a `GraphQLError`. */
export interface ResultError {
  readonly path?: unknown;
  readonly originalError?: unknown;
  readonly extensions?: { readonly code?: unknown };
}

/** Whether it is a `@ResolveField`, which gets interceptors if `fieldResolverEnhancers` says so. */
export function isNestedField(execution: ExecutionContext): boolean {
  if (execution.getType<string>() !== 'graphql') return false;
  return execution.getArgByIndex<FieldInfo | undefined>(3)?.path?.prev !== undefined;
}

/** Opens the activity of a root field that came without an HTTP request, as over a WebSocket. */
export function openRootField(app: App, info: unknown): NamedActivity {
  const { fieldName: field, operation } = (info ?? {}) as FieldInfo;
  const type = operation?.operation;
  const properties = { type, field, operationName: operation?.name?.value };
  const source = { kind: 'call', category: 'GraphQL', properties } as const;
  return new NamedActivity(app, `${type} ${field}`, undefined, source);
}

/** Puts an operation's name and errors in the closing entry of the request that it came with. */
export function recordOperation(name: unknown, errors: readonly ResultError[] = []): void {
  const inbound = InboundActivity.current();
  if (inbound === undefined) return;
  // A client that uses persisted queries expects this error, and then sends the full query.
  const real = errors.filter((each) => each.extensions?.code !== 'PERSISTED_QUERY_NOT_FOUND');
  // A batch of operations is one request.
  const earlier = (inbound.details ?? {}) as { operationName?: string; errorCount?: number };
  const names = [earlier.operationName, name].filter((each) => typeof each === 'string');
  inbound.details = {
    operationName: names.join(',') || undefined,
    errorCount: (earlier.errorCount ?? 0) + real.length || undefined,
  };
  const [first] = real;
  if (first === undefined) return;
  // An error with no path was found before any resolver ran, so the query itself is wrong.
  if (first.path === undefined) inbound.fail(first, { level: 'warn' });
  else inbound.fail(first.originalError ?? first);
}
