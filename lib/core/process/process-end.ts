const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'] as const;
type Signal = (typeof SIGNALS)[number];

/** A process that still runs this long after its signal has survived it, as pid 1 does. */
const SURVIVED_MS = 1000;

/** Tags our signal listener, so that another copy of this library can tell it from an app's. */
const OURS = Symbol.for('nestjs-logwright.process-end');

const callbacks = new Set<{ readonly run: () => void; readonly catchSignals: boolean }>();
/** The owners that have asked for signals not to be caught. */
const optedOut = new Set<object>();
/** Signals for which another listener was removed in this tick. */
const justRemoved = new Set<Signal>();
let listening = false;
let catchingSignals = false;
let ending = false;
/** See `isLoopEmpty`. */
let dry = false;
/** Whether a signal has been left to the app's own listeners. */
let signalled = false;
/** Whether `onBeforeExit` has already added a turn to the event loop since the last signal. */
let polled = false;

/**
 * Calls `callback` when the process is about to end: on `exit`, or on a SIGTERM, SIGINT or SIGHUP
 * that nobody else handles. It must work synchronously, since the event loop will not run again.
 * The exit status does not change. Returns a function that removes the callback. Removing the last
 * one also removes all our listeners from `process`.
 *
 * A caught signal cannot end a process that is stuck. Pass `catchSignals: false` if the callback is
 * not worth that risk. It then runs on a signal only if another callback has asked to catch them.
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
 * Sets whether `owner` wants signals not to be caught. Signals belong to the whole process, so none
 * is caught while any owner wants that.
 */
export function leaveSignalsAlone(owner: object, isWanted: boolean): void {
  if (isWanted) optedOut.add(owner);
  else optedOut.delete(owner);
  updateSignals();
}

/**
 * True once the `onProcessEnd` callbacks have started. Work that is deferred now will never run.
 */
export function isProcessEnding(): boolean {
  // Node's own flag covers an `exit` that began while no callback was registered.
  return ending || (process as { _exiting?: boolean })._exiting === true;
}

/**
 * True while the event loop is empty. Deferring work now would restart the loop, and a `beforeExit`
 * handler that logs would then run for ever. This is tracked only while a callback is registered.
 */
export function isLoopEmpty(): boolean {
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
 * Removes our listener while the others run, since some (signal-exit) act only when they are alone.
 * If one of them raises the signal again, our listener receives it.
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
  }, SURVIVED_MS).unref();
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
  // to receive it. That repeats `beforeExit`, so if the app listens for that event, the turn is
  // added only after a signal.
  if (polled || !catchingSignals) return;
  if (!signalled && process.listenerCount('beforeExit') !== 1) return;
  polled = true;
  setImmediate(() => undefined);
}
