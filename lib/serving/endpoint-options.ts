// What the options of the collector and of the viewer have in common.
import type { FactoryProvider, Provider, Type } from '@nestjs/common';
import * as v from 'valibot';
import { type Field, scalar } from '../schema/field.js';
import { LoggingOptionsError, type OptionsProblem, problemsOf } from '../schema/options-error.js';
import { either, oneOrMany } from '../schema/shapes.js';
import { codeOnly } from '../schema/values.js';
import { type Guard, isGuard } from './access.js';

/** Where a module's `forRootAsync` gets its options. */
export interface OptionsSource<Factory> {
  readonly useFactory?: (...dependencies: never[]) => unknown;
  readonly inject?: FactoryProvider['inject'];
  readonly useClass?: Type<Factory>;
  readonly useExisting?: Type<Factory>;
}

/**
 * Returns the providers that put a module's options under `token`. `create` calls a factory class.
 */
export function optionsProviders<Factory>(
  moduleName: string,
  token: symbol,
  { useFactory, inject, useClass, useExisting }: OptionsSource<Factory>,
  create: (factory: Factory) => unknown,
): Provider[] {
  if (useFactory) return [{ provide: token, useFactory, inject }];
  const source = useClass ?? useExisting;
  if (source === undefined) {
    throw new Error(`${moduleName}.forRootAsync needs useFactory, useClass or useExisting`);
  }
  const fromFactory: Provider = { provide: token, useFactory: create, inject: [source] };
  return useClass ? [useClass, fromFactory] : [fromFactory];
}

/** Returns an error that lists the problems in a module's options. */
export function optionsError(
  moduleName: string,
  problems: readonly OptionsProblem[],
): LoggingOptionsError {
  return new LoggingOptionsError(problems.map((each) => ({ ...each, origin: moduleName })));
}

/**
 * Returns a module's options as `schema` reads them, or throws an error that lists each problem.
 */
export function parseOptions<Schema extends v.GenericSchema>(
  moduleName: string,
  schema: Schema,
  options: unknown,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, options ?? {});
  if (result.success) return result.output;
  throw optionsError(moduleName, problemsOf(result.issues));
}

/** The schema of `token`: one or several. Its error messages never show the value. */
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
