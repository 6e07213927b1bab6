const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'] as const;
type Signal = (typeof SIGNALS)[number];

/** A process that is still here this long after its signal has outlived it, as pid 1 does. */
const OUTLIVED_MS = 1000;

/** Marks the signal listener, so that another copy of this library knows it from a handler. */
const OURS = Symbol.for('nestjs-logwright.process-end');

const callbacks = new Set<{ readonly run: () => void; readonly catchSignals: boolean }>();
/** Those who have asked for signals to be left alone. */
const optedOut = new Set<object>();
/** Signals for which another listener was removed in this tick. */
const justRemoved = new Set<Signal>();
let listening = false;
let catchingSignals = false;
let ending = false;
let dry = false;
let signalled = false;
let polled = false;

/**
 * Calls `callback` when the process is about to end: on `exit`, or on a SIGTERM, SIGINT or SIGHUP
 * that nobody else handles. It must do its work at once, as the event loop will not turn again.
 * The exit status stays what it would have been. Gives a function that removes the callback; with
 * the last one go all listeners on `process`.
 *
 * A signal that is caught cannot end a process that is stuck. With `catchSignals: false` the
 * callback is not worth that, and runs on a signal only if another one has it caught.
 */
export function onProcessEnd(callback: () => void, { catchSignals = true } = {}): () => void {
  const registration = { run: callback, catchSignals };
  callbacks.add(registration);
  if (!ending) listen();
  return () => {
    if (!callbacks.delete(registration)) return;
    if (callbacks.size === 0) stopListening();
    else updateSignals();
  };
}

/**
 * Says whether `owner` wants signals left alone. Signals belong to the whole process, so none is
 * caught while any owner does.
 */
export function leaveSignalsAlone(owner: object, isWanted: boolean): void {
  if (isWanted) optedOut.add(owner);
  else optedOut.delete(owner);
  updateSignals();
}

/** True from the first `onProcessEnd` callback on. Work that is put off now will never be done. */
export function isProcessEnding(): boolean {
  // Node's own flag covers an `exit` that began while no callback was registered.
  return ending || (process as { _exiting?: boolean })._exiting === true;
}

/**
 * True while the event loop has run dry. Work that is put off now would revive the loop, and so
 * call a `beforeExit` handler that logs again and again. Known only while a callback is registered.
 */
export function isLoopDry(): boolean {
  return dry;
}

function listen(): void {
  if (!listening) {
    listening = true;
    process.prependListener('exit', end);
    process.prependListener('beforeExit', onBeforeExit);
  }
  updateSignals();
}

function updateSignals(): void {
  const isNeeded =
    listening && optedOut.size === 0 && [...callbacks].some((each) => each.catchSignals);
  if (isNeeded === catchingSignals) return;
  catchingSignals = isNeeded;
  if (isNeeded) {
    Object.assign(onSignal, { [OURS]: true });
    process.on('removeListener', onListenerRemoved);
    SIGNALS.forEach(listenFor);
  } else {
    process.off('removeListener', onListenerRemoved);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

function listenFor(signal: Signal): void {
  if (!catchingSignals || process.listeners(signal).includes(onSignal)) return;
  process.prependListener(signal, onSignal);
}

function stopListening(): void {
  listening = false;
  process.off('exit', end);
  process.off('beforeExit', onBeforeExit);
  updateSignals();
}

function end(): void {
  ending = true;
  for (const { run } of [...callbacks]) {
    try {
      run();
    } catch {
      // The others must still run, and a throw from here would change the exit status.
    }
  }
}

function onSignal(received: NodeJS.Signals): void {
  const signal = received as Signal;
  // A `once` handler that ran before this one is no longer among the listeners.
  if (process.listenerCount(signal) > 1 || justRemoved.has(signal)) leaveToOthers(signal);
  else endBy(signal);
}

/**
 * Steps aside while the other listeners run, since some (signal-exit) act only when they are
 * alone. If one of them raises the signal again, it comes back here.
 */
function leaveToOthers(signal: Signal): void {
  signalled = true;
  polled = false;
  process.off(signal, onSignal);
  process.nextTick(listenFor, signal);
}

function endBy(signal: Signal): void {
  end();
  stopListening();
  setTimeout(() => {
    ending = false;
    if (callbacks.size > 0) listen();
  }, OUTLIVED_MS).unref();
  // Windows can report a closed console as SIGHUP, but cannot send it.
  process.kill(process.pid, process.platform === 'win32' ? 'SIGTERM' : signal);
}

function onListenerRemoved(event: string | symbol, listener: object): void {
  const signal = SIGNALS.find((each) => each === event);
  if (signal === undefined) return;
  if (!(OURS in listener)) {
    justRemoved.add(signal);
    process.nextTick(() => justRemoved.delete(signal));
  }
  // With no listener at all, the signal would end the process before anything is written.
  if (process.listenerCount(signal) === 0) listenFor(signal);
}

function onBeforeExit(): void {
  dry = true;
  setImmediate(() => (dry = false)).unref();
  // A signal that the process sent itself does not keep the loop alive, so one more turn is needed
  // to see it. That repeats `beforeExit`, which other listeners are spared unless a signal came.
  if (polled || !catchingSignals) return;
  if (!signalled && process.listenerCount('beforeExit') !== 1) return;
  polled = true;
  setImmediate(() => undefined);
}
