import type { CanActivate, Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import { isObservable, lastValueFrom } from 'rxjs';
import { type Field, scalar } from '../schema/field.js';
import { either, oneOrMany } from '../schema/shapes.js';
import { codeOnly } from '../schema/values.js';
import { guardContext } from './guard-context.js';
import { type Exchange, HttpRefusal } from './http-context.js';
import { bearerToken, tokenTest } from './token.js';

/** A Nest guard: a class, which the injector builds, or an instance. */
export type Guard = Type<CanActivate> | CanActivate;

/** Who may use an endpoint. A request must pass each check that is set. */
export interface AccessSettings {
  readonly token?: readonly string[];
  readonly guard?: Guard;
}

/** The schema of `token`: one or several. Its faults never show the value. */
export function tokenField(): Field<string[]> {
  const token = scalar(
    { kind: 'code' },
    (input) => (typeof input === 'string' && /^[!-~]+$/.test(input) ? input : undefined),
    () => 'this is not a token; use printable ASCII text, with no space or line break',
  );
  const none = scalar<string[]>(
    { kind: 'code' },
    () => undefined,
    () => 'the list is empty; give at least one token',
  );
  return either({ some: oneOrMany(token), none }, (input) =>
    Array.isArray(input) && input.length === 0 ? 'none' : 'some',
  );
}

/** The schema of `guard`. */
export function guardField(): Field<Guard> {
  return codeOnly(
    'a guard: a class or an object with canActivate()',
    (input) => typeof input === 'function' || isGuard(input),
  );
}

function isGuard(value: unknown): value is CanActivate {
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
export class Access {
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
  ): Promise<Access> {
    return new Access(
      token && tokenTest(token),
      guard && (await instanceOf(guard, modules)),
      owner,
    );
  }

  /** Throws an `HttpRefusal` unless the request may go on. */
  async check(exchange: Exchange, token = bearerToken(exchange.incoming)): Promise<void> {
    if (this.isToken && !this.isToken(token)) throw unauthorized();
    if (!this.guard) return;
    let allowed: unknown;
    try {
      const answer = await this.guard.canActivate(guardContext(exchange, this.owner));
      allowed = isObservable(answer) ? await lastValueFrom(answer) : answer;
    } catch (error) {
      throw refusalFor(error);
    }
    if (!allowed) throw forbidden();
  }
}
