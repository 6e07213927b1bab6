import type { ExecutionContext, Type } from '@nestjs/common';
import type { Exchange } from './http-context.js';

/** Stands for the route's handler, so that a guard's `Reflector` has something to look at. */
function handler(): void {}

/** What a guard is given for a request that no controller serves. `owner` stands for the class. */
export function guardContext({ request, response }: Exchange, owner: Type): ExecutionContext {
  const args = [request, response, undefined];
  const notHttp = (): never => {
    throw new Error('This request came over HTTP; use switchToHttp()');
  };
  const context = {
    getType: () => 'http',
    getClass: () => owner,
    getHandler: () => handler,
    getArgs: () => args,
    getArgByIndex: (index: number) => args[index],
    switchToHttp: () => ({
      getRequest: () => request,
      getResponse: () => response,
      getNext: () => undefined,
    }),
    switchToRpc: notHttp,
    switchToWs: notHttp,
  };
  return context as ExecutionContext;
}
