import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { CanActivate, ExecutionContext, Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import { isObservable, lastValueFrom } from 'rxjs';
import { type HttpContext, HttpRefusal } from './http-context.js';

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

/** The app's own instance of a guard, wherever it is provided, or else a new one. */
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

function forbidden(): HttpRefusal {
  return new HttpRefusal(403, 'Forbidden');
}

function unauthorized(): HttpRefusal {
  return new HttpRefusal(401, 'Unauthorized', { 'www-authenticate': 'Bearer' });
}

/** Any other 4xx from a guard becomes 403, as a sender would take it to mean a bad batch. */
function refusalFor(error: unknown): unknown {
  const status = (error as { getStatus?(): number } | undefined)?.getStatus?.() ?? 500;
  if (status >= 500) return error;
  if (status === 429) return new HttpRefusal(429, 'Too many requests', { 'retry-after': '1' });
  return status === 401 ? unauthorized() : forbidden();
}

/** Checks a request's token and asks the guard, without touching the body. */
export class AccessCheck {
  private constructor(
    private readonly isToken: ((given: string | undefined) => boolean) | undefined,
    private readonly guard: CanActivate | undefined,
    private readonly owner: Type,
  ) {}

  /** Call it from `onModuleInit`. A guard's `context.getClass()` will give `owner`. */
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

  /** Throws an `HttpRefusal` unless the request may go on. */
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
 * A test for being one of `tokens`. It compares digests, and all of them, so that its time tells
 * nothing of a token's text or length.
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

/** Stands for the route's handler, so that a guard's `Reflector` has something to look at. */
function handler(): void {}

/** What a guard is given for a request that no controller serves. `owner` stands for the class. */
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
