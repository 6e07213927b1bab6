import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { CanActivate, ExecutionContext, Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import { isObservable, lastValueFrom } from 'rxjs';
import { type HttpContext, HttpError } from './http-context.js';

/** A Nest guard: a class, which the injector builds, or an instance. */
export type Guard = Type<CanActivate> | CanActivate;

/** Who may use an endpoint. A request must pass each check that is set. */
export interface AccessSettings {
  readonly token?: readonly string[];
  readonly guard?: Guard;
}

/** Whether `value` is an instance of a guard. */
export function isGuard(value: unknown): value is CanActivate {
  return typeof (value as Partial<CanActivate> | undefined)?.canActivate === 'function';
}

/** Returns the app's own instance of a guard, from any module, or else a new one. */
async function instanceOf(guard: Guard, modules: ModuleRef): Promise<CanActivate> {
  if (typeof guard !== 'function') return guard;
  let instance: unknown;
  try {
    instance = modules.get(guard, { strict: false });
  } catch {
    instance = undefined;
  }
  instance ??= await modules.create(guard);
  if (isGuard(instance)) return instance;
  throw new TypeError(`guard: ${guard.name} has no canActivate()`);
}

function forbidden(): HttpError {
  return new HttpError(403, 'Forbidden');
}

function unauthorized(): HttpError {
  return new HttpError(401, 'Unauthorized', { 'www-authenticate': 'Bearer' });
}

/** Keeps 401 and 429. Any other 4xx becomes 403, since a sender would read it as a bad batch. */
function refusalFor(error: unknown): unknown {
  const status = (error as { getStatus?(): number } | undefined)?.getStatus?.() ?? 500;
  if (status >= 500) return error;
  if (status === 429) return new HttpError(429, 'Too many requests', { 'retry-after': '1' });
  return status === 401 ? unauthorized() : forbidden();
}

/** Checks a request's token and calls the guard, without reading the body. */
export class AccessCheck {
  private constructor(
    private readonly isToken: ((given: string | undefined) => boolean) | undefined,
    private readonly guard: CanActivate | undefined,
    private readonly owner: Type,
  ) {}

  /** Call it from `onModuleInit`. A guard's `context.getClass()` will return `owner`. */
  static async create(
    { token, guard }: AccessSettings,
    modules: ModuleRef,
    owner: Type,
  ): Promise<AccessCheck> {
    return new AccessCheck(
      token && tokenTest(token),
      guard && (await instanceOf(guard, modules)),
      owner,
    );
  }

  /** Throws an `HttpError` unless the request is allowed. */
  async check(http: HttpContext): Promise<void> {
    if (this.isToken && !this.isToken(bearerToken(http.incoming))) throw unauthorized();
    if (!this.guard) return;
    let allowed: unknown;
    try {
      const answer = await this.guard.canActivate(guardContext(http, this.owner));
      allowed = isObservable(answer) ? await lastValueFrom(answer) : answer;
    } catch (error) {
      throw refusalFor(error);
    }
    if (!allowed) throw forbidden();
  }
}

function digest(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

/**
 * Returns a function that tests whether a text is one of `tokens`. It compares digests, and always
 * all of them, so that its timing reveals nothing about a token's text or length.
 */
function tokenTest(tokens: readonly string[]): (given: string | undefined) => boolean {
  const digests = tokens.map(digest);
  return (given) => {
    if (given === undefined) return false;
    const candidate = digest(given);
    return digests.filter((known) => timingSafeEqual(known, candidate)).length > 0;
  };
}

/** The token of an `Authorization: Bearer` header. */
function bearerToken({ headers }: IncomingMessage): string | undefined {
  return /^bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
}

/** A placeholder for the route's handler, so that a guard's `Reflector` has a target. */
function handler(): void {}

/** Returns the context for a guard when there is no controller. `owner` is used as the class. */
function guardContext({ request, response }: HttpContext, owner: Type): ExecutionContext {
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
