import { Console } from 'node:console';
import type { Call } from '../../core/capture/call.js';
import { type Level, RANK } from '../../core/entry/levels.js';
import { type Instrument, runAsListener } from '../../core/process/instruments.js';
import { CategoryChain } from '../../core/routing/category-chain.js';
import { currentScope } from '../../core/scope/scope.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import { type Method, patchMethod } from '../patch-method.js';
import { type FindRecorder, SharedHook } from '../shared-hook.js';
import { readConsoleCall, statedLevel, withColumns } from './console-arguments.js';
import { isCalledByListener, printsEntry, stackAbove } from './console-echo.js';
import { asInspected } from './console-inspect.js';
import { guardSavedLog, rememberLog, withoutOptions } from './console-sequelize.js';

const CATEGORY = CategoryChain.EMPTY.prepend('Console');

/** How the calls of one method of `console` become entries. */
interface Conversion {
  readonly level: Level;
  /** Returns the arguments that `console.log` would take for the same entry. */
  readonly toLog?: (args: unknown[], callee: Method) => unknown[];
  /** Whether the call is left to `console`, which prints nothing for it or throws. */
  readonly isLeft?: (args: unknown[]) => boolean;
}

const CONVERSIONS: Readonly<Record<string, Conversion>> = {
  debug: { level: 'debug' },
  log: { level: 'info' },
  info: { level: 'info' },
  warn: { level: 'warn' },
  error: { level: 'error' },
  dirxml: { level: 'info' },
  group: { level: 'info' },
  groupCollapsed: { level: 'info' },
  dir: { level: 'info', toLog: ([value]) => [value] },
  table: {
    level: 'info',
    toLog: ([data, columns]) => [withColumns(data, columns as string[] | undefined)],
    isLeft: ([, columns]) => columns !== undefined && !Array.isArray(columns),
  },
  trace: {
    level: 'info',
    toLog: (args, callee) => [...labelled('Trace', args), { stack: stackAbove(callee) }],
  },
  assert: {
    level: 'warn',
    toLog: (args) => labelled('Assertion failed', args.slice(1)),
    isLeft: ([condition]) => Boolean(condition),
  },
};

/**
 * Node's own versions of these print with `this.log`, and keep counts and timers that began before
 * the patch. A test runner's versions print by other means.
 */
const STATEFUL = ['count', 'countReset', 'time', 'timeLog', 'timeEnd'] as const;

function labelled(label: string, args: unknown[]): unknown[] {
  const [first, ...rest] = args;
  return typeof first === 'string' ? [`${label}: ${first}`, ...rest] : [label, ...args];
}

/** What copies of this package ask each other. Other versions rely on it, so it must not change. */
interface Copy {
  /** Whether the running code belongs to a listener, or to a logging call. */
  isWriting(): boolean;
  /** Whether the running code is in a scope of one of its writers. */
  hasScope(): boolean;
}

const COPIES = Symbol.for('nestjs-logwright.consoleCalls');

/** The writers that have installed the instrument. */
const pipelines: Pipeline[] = [];

const thisCopy: Copy = {
  isWriting: () => currentScope()?.inListener === true || pipelines.some(isBusy),
  hasScope: () => currentScope() !== undefined,
};

/** A listener also writes outside logging calls: for `ingest`, and for a failure's report. */
function isBusy(pipeline: Pipeline): boolean {
  if (pipeline.isLogging) return true;
  for (const slot of pipeline.slots.open.values()) if (slot.busy) return true;
  return false;
}

function patchConsole(findRecorder: FindRecorder<undefined>): () => void {
  const target = console as unknown as Record<string, Method> & { [COPIES]?: Set<Copy> };
  const copies = (target[COPIES] ?? new Set()).add(thisCopy);
  Object.defineProperty(target, COPIES, { value: copies, configurable: true });

  /** Returns the writer that takes the call, or `undefined` if the call must be printed. */
  const findTaker = (): Pipeline | undefined => {
    const scope = currentScope();
    for (const copy of copies) {
      if (copy.isWriting() || (scope === undefined && copy.hasScope())) return undefined;
    }
    const pipeline = findRecorder(scope)?.pipeline;
    if (pipeline === undefined || pipeline.settings.enabled === false) return undefined;
    return pipeline;
  };

  rememberLog();
  const undos = guardSavedLog();
  /** `take` handles a call that a writer takes. */
  const patch = (
    name: string,
    take: (pipeline: Pipeline, args: unknown[], callee: Method) => void,
    isLeft?: Conversion['isLeft'],
  ): void => {
    if (typeof target[name] !== 'function') return;
    undos.push(
      patchMethod(
        target,
        name,
        (original, self, args) => {
          const pipeline = isLeft?.(args) ? undefined : findTaker();
          if (pipeline === undefined) return original.apply(self, args);
          if (!isEcho(args, callee)) return take(pipeline, args, callee);
          // The scope tells the same to another copy's patch, and to the `log` that `table` calls.
          return runAsListener(pipeline, () => original.apply(self, args));
        },
        name === 'log' ? withoutOptions : undefined,
      ),
    );
    const callee: Method = target[name];
  };

  for (const [name, conversion] of Object.entries(CONVERSIONS)) {
    patch(name, record.bind(undefined, conversion), conversion.isLeft);
  }
  rememberLog();
  for (const name of console instanceof Console ? STATEFUL : []) {
    const method = Reflect.get(Console.prototype, name) as Method;
    patch(name, (_, args) => method.apply(target, args));
  }
  return () => {
    for (const undo of undos) undo();
    copies.delete(thisCopy);
    if (copies.size === 0) delete target[COPIES];
  };
}

function isEcho(args: unknown[], callee: Method): boolean {
  // A listener's own timer is not in a running activity, so requests do not pay for the check.
  if (currentScope()?.activity?.ended === false) return false;
  try {
    return printsEntry(args) || isCalledByListener(pipelines, callee);
  } catch {
    // An argument that cannot be read, such as a revoked proxy, is not an entry.
    return false;
  }
}

function record(conversion: Conversion, pipeline: Pipeline, args: unknown[], callee: Method): void {
  if (conversion.toLog === undefined && args.every(isBlank)) return;
  const scope = currentScope();
  const level = statedLevel(args) ?? conversion.level;
  const route = pipeline.router.route(CATEGORY, scope?.categories ?? CategoryChain.EMPTY);
  const read = (): Call =>
    readConsoleCall(
      asInspected(conversion.toLog?.(args, callee) ?? args, pipeline.settings.classFormatters),
      pipeline.maker.jsonOf,
    );
  // `console` prints every level, so only a level that the app has set may hide a call.
  const isLevelForced = RANK[level] < RANK.info;
  // What a filter or a getter prints later for this entry must not become the next entry.
  runAsListener(pipeline, () => pipeline.write(level, route, scope, read, isLevelForced));
}

const isBlank = (value: unknown): boolean => typeof value === 'string' && value.trim() === '';

const hook = new SharedHook(patchConsole);

/**
 * Turns the calls of `console.log` and its kin into masked entries with the category `Console`, in
 * place of their output. What a listener prints is still printed.
 * @example LoggingModule.forRoot({ instruments: [consoleCalls()] })
 */
export function consoleCalls(): Instrument {
  const shared = hook.instrument('consoleCalls', undefined);
  return {
    name: shared.name,
    install(pipeline) {
      const undo = shared.install(pipeline);
      pipelines.push(pipeline as Pipeline);
      return () => {
        pipelines.splice(pipelines.indexOf(pipeline as Pipeline), 1);
        undo();
      };
    },
  };
}
