// Collects from Mercurius what apollo-plugin.ts collects from Apollo, through the hooks of Fastify
// and of `fastify.graphql`. Without the latter they do nothing, and nothing is reported.
import type { AbstractHttpAdapter } from '@nestjs/core';
import { recordOperation, type ResultError } from '../../entry-points/graphql.js';

type MercuriusContext = { readonly reply?: { readonly request: FastifyRequest } };
type Named = { readonly operationName?: unknown } | undefined;
type FastifyRequest = { readonly body?: Named; readonly query?: Named };
type Definition = { readonly kind: string; readonly name?: { readonly value: string } };

interface Fastify {
  readonly graphql?: { addHook(name: string, hook: (...args: never[]) => Promise<void>): void };
  addHook(name: string, hook: (...args: never[]) => void): void;
}

/** Adds the hooks. Call it only for a Fastify app that has `GraphQLModule`. */
export function hookMercurius(adapter: AbstractHttpAdapter): void {
  const fastify = adapter.getInstance<Fastify>();
  const nameIn = (request?: FastifyRequest): unknown =>
    request?.body?.operationName ?? request?.query?.operationName;
  const names = new WeakMap<object, unknown>();

  fastify.addHook(
    'onError',
    (
      request: FastifyRequest,
      _reply: never,
      error: { code?: string; errors?: ResultError[] },
      done: () => void,
    ) => {
      if (error.code === 'MER_ERR_GQL_VALIDATION') recordOperation(nameIn(request), error.errors);
      done();
    },
  );
  fastify.addHook('onReady', (done: () => void) => {
    fastify.graphql?.addHook(
      'preExecution',
      (_schema: never, document: { definitions: Definition[] }, context: MercuriusContext) => {
        const operation = document.definitions.find(({ kind }) => kind === 'OperationDefinition');
        names.set(context, nameIn(context.reply?.request) ?? operation?.name?.value);
        return Promise.resolve();
      },
    );
    fastify.graphql?.addHook(
      'onResolution',
      ({ errors }: { errors?: ResultError[] }, context: object) => {
        recordOperation(names.get(context), errors);
        return Promise.resolve();
      },
    );
    done();
  });
}
