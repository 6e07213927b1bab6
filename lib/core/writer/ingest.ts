import { errorParts } from '../capture/errors.js';
import type { LogEntry } from '../entry/entry.js';
import { RANK } from '../entry/levels.js';
import { readEntry } from '../entry/read-entry.js';
import { CategoryChain } from '../routing/category-chain.js';
import type { ListenerSettings } from '../routing/router.js';
import { DeliveryError, type DeliveryErrorKind, isDeliveryError } from '../sinks/delivery-error.js';
import { EntriesRefused } from '../sinks/ingest-errors.js';
import type { ListenerSlot } from '../sinks/listener-slot.js';
import type { Pipeline } from './pipeline.js';

const LISTENERS_OFF = 'every listener is switched off';

/** Routes entries made elsewhere, and waits until each listener has safely stored its share. */
export async function ingest(
  pipeline: Pipeline,
  entries: Iterable<LogEntry>,
  isClosed: boolean,
): Promise<void> {
  // All are checked first, so that a bad one stops the batch before any of it is written.
  const checked = [...entries].map((given, index) => {
    const entry = readEntry(given);
    if (typeof entry === 'string') throw new TypeError(`entries[${index}]: ${entry}`);
    return entry;
  });

  if (checked.length === 0) return;
  const reason = isClosed ? 'the writer is closed' : switchedOff(pipeline);
  if (reason) throw new DeliveryError(`Not delivered: ${reason}`);

  const { router, maker } = pipeline;
  const shares = new Map<ListenerSlot, LogEntry[]>();
  for (const given of checked) {
    const rank = RANK[given.level];
    // A line does not say which categories came from scopes, so assume that all but the first did.
    const [first, ...others] = given.categories;
    const own = first === undefined ? router.defaultCategory : CategoryChain.EMPTY.prepend(first);
    const route = router.route(own, CategoryChain.EMPTY.prependAll(others));
    if (pipeline.checkLevel(route, rank, undefined) === 'skip') continue;
    const entry = maker.remake(given, route).markIngested();
    for (const slot of router.select(route, entry, rank)) {
      const share = shares.get(slot);
      if (share) share.push(entry);
      else shares.set(slot, [entry]);
    }
  }

  const failures = new Map<ListenerSlot, unknown>();
  await Promise.all(
    [...shares].map(([slot, share]) =>
      slot.ingest(share).catch((error: unknown) => void failures.set(slot, error)),
    ),
  );
  for (const [slot, share] of shares) {
    if (failures.size === 0) slot.forget(share);
    // Otherwise a sender that splits its batch after a refusal would deliver the rest at each step.
    else if (!failures.has(slot) || failures.get(slot) instanceof EntriesRefused)
      slot.remember(share);
  }
  if (failures.size > 0) throw notDelivered(failures);
}

/**
 * Returns the reason why no entry at all can be written, if there is one. A level, a filter or a
 * source chooses among entries, so the entries that it leaves out are acknowledged. The settings
 * checked here stop everything. Someone who switches logging off for a while does not mean to
 * discard the backlogs of other apps.
 */
function switchedOff({ settings, observers }: Pipeline): string | undefined {
  const { enabled, level, levels = {}, listeners, sources = {}, specialSources } = settings;
  if (enabled === false) return 'logging is switched off';
  const thresholds = [levels['*'] ?? level, ...Object.values(levels)];
  if (thresholds.every((each) => each === 'off')) return 'the level is off';

  const routing = [...Object.values(sources), specialSources?.all, specialSources?.unprocessed];
  const stated = routing.filter((source) => source !== undefined);
  if (stated.length === 0) {
    const all = Object.values(listeners);
    // A viewer shows entries without any listener.
    if (all.length === 0) return observers.length === 0 ? 'there is no listener' : undefined;
    return all.every(isOff) ? LISTENERS_OFF : undefined;
  }
  const on = stated.filter((source) => source.level !== 'off');
  // This leaves out a listener that only the `errors` source names.
  const reached = on.flatMap((source) => source.listeners.flatMap((name) => listeners[name] ?? []));
  if (reached.length > 0) return reached.every(isOff) ? LISTENERS_OFF : undefined;
  // Sources that name no listener drop on purpose.
  return on.length < stated.length ? 'every source with a listener is switched off' : undefined;
}

function isOff({ enabled, level }: ListenerSettings): boolean {
  return enabled === false || level === 'off';
}

/** A `rejected` from a user's code does not say that the rest was delivered, so it is a `retry`. */
function kindOf(error: unknown): DeliveryErrorKind {
  if (error instanceof EntriesRefused) return 'rejected';
  return isDeliveryError(error) && error.kind === 'too-large' ? 'too-large' : 'retry';
}

/** Combines the failures. One that needs the entries to be sent again decides the kind. */
function notDelivered(failures: ReadonlyMap<ListenerSlot, unknown>): DeliveryError {
  const errors = [...failures.values()];
  const first = (kind: DeliveryErrorKind): unknown => errors.find((each) => kindOf(each) === kind);
  const cause = first('retry') ?? first('too-large') ?? errors[0];
  const kind = kindOf(cause);
  const retryAfterMs = isDeliveryError(cause) ? cause.retryAfterMs : undefined;
  const reasons = [...failures].map(
    ([{ name }, error]) => `listener "${name}": ${errorParts(error).message}`,
  );
  return new DeliveryError(`Not delivered: ${reasons.join('; ')}`, { kind, retryAfterMs, cause });
}
