// Keeps what Fastify logs before any app exists. main.ts makes the adapter first.
import { type Call, makeCall } from '../../core/capture/call.js';
import { EntryMaker } from '../../core/capture/entry-maker.js';
import { categoryList } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLine } from '../../core/entry/json-line.js';
import { type Level, RANK } from '../../core/entry/levels.js';
import { DeferredCall } from '../../core/failures/deferred-call.js';
import { printFailure, writeToStandardError } from '../../core/process/standard-error.js';
import { CategoryChain } from '../../core/routing/category-chain.js';
import { liveApps } from '../app/live-apps.js';

const MAX_ENTRIES = 1000;
const MAX_WAIT_MS = 10_000;
const NO_WRITER =
  'fastifyLogger() found no app with LoggingModule, so its entries go to standard error; ' +
  'outside Nest, pass it a writer';

const waiting: LogEntry[] = [];
const deadline = new DeferredCall(printWaiting, { catchSignals: true });
let maker: EntryMaker | undefined;
let hasReported = false;

/** Captures with the default settings. The app's own masking is added when it takes the entry. */
function defaultMaker(): EntryMaker {
  return (maker ??= new EntryMaker({}, writeToStandardError));
}

/** Keeps an entry for the next app. If none comes in time, it is printed to standard error. */
export function keepEarlyEntry(
  level: Level,
  categories: CategoryChain,
  read: (maker: EntryMaker) => Call,
): void {
  const maker = defaultMaker();
  try {
    waiting.push(maker.makeBare(level, read(maker), categoryList(categories.names)));
  } catch (error) {
    printFailure(maker.makeBare('error', makeCall('an entry could not be captured', [], error)));
  }
  if (waiting.length >= MAX_ENTRIES) printWaiting();
  else deadline.set(MAX_WAIT_MS);
}

/** Gives the waiting entries to the newest app, if there is one. */
export function handOverEarlyEntries(): void {
  const pipeline = liveApps().at(-1)?.writer.pipeline;
  if (pipeline === undefined) return;
  deadline.clear();
  for (const { level, categories, message, properties, error } of waiting.splice(0)) {
    const own = CategoryChain.EMPTY.prependAll(categories);
    const route = pipeline.router.route(own, CategoryChain.EMPTY);
    pipeline.write(level, route, undefined, () =>
      makeCall(message, properties ? [properties] : [], error),
    );
  }
}

function printWaiting(): void {
  const entries = waiting.splice(0).filter(({ level }) => RANK[level] >= RANK.info);
  if (entries.length === 0) return;
  if (!hasReported) printFailure(defaultMaker().makeBare('error', makeCall(NO_WRITER, [])));
  hasReported = true;
  for (const entry of entries) writeToStandardError(jsonLine(entry));
}
