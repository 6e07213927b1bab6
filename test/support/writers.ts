import type { LogEntry } from '../../lib/core/entry/entry.js';
import { jsonLine } from '../../lib/core/entry/json-line.js';
import { ListenerSink } from '../../lib/core/sinks/listener-sink.js';
import type { Sink, SinkContext } from '../../lib/core/sinks/sink.js';
import { LogWriter } from '../../lib/core/writer/log-writer.js';
import type { Settings } from '../../lib/core/writer/settings.js';
import { Tracer } from '../../lib/tracing/tracer.js';

/** A sink that adds each entry to `entries`. */
export function recordingSink(writer: LogWriter, name: string, entries: LogEntry[]) {
  const listener = { write: (entry: LogEntry) => void entries.push(entry) };
  return new ListenerSink(listener, writer.pipeline.contextFor(name));
}

/**
 * A writer built from settings rather than options. It records its `entries` and the `failures`
 * that it reports. `makeSink` adds a listener named `subject` that gets every entry too.
 */
export function recordingWriter(
  settings: Partial<Settings> = {},
  makeSink?: (context: SinkContext) => Sink,
) {
  const writer = new LogWriter();
  const entries: LogEntry[] = [];
  const failures: LogEntry[] = [];
  const listeners = {
    entries: { sink: recordingSink(writer, 'entries', entries) },
    failures: { sink: recordingSink(writer, 'failures', failures) },
    ...(makeSink && { subject: { sink: makeSink(writer.pipeline.contextFor('subject')) } }),
  };
  const apply = (changes: Partial<Settings>) =>
    writer.pipeline.apply({
      specialSources: {
        all: { listeners: ['entries', 'subject'] },
        errors: { listeners: ['failures'] },
      },
      ...settings,
      ...changes,
      listeners: { ...listeners, ...settings.listeners, ...changes.listeners },
    });
  apply({});
  return {
    writer,
    log: writer.getLogger('Test'),
    tracer: new Tracer(writer),
    entries,
    failures,
    apply,
  };
}

/** A recording writer that also keeps the JSON `lines` that a file would get. */
export function lineWriter(settings: Partial<Settings> = {}) {
  const lines: string[] = [];
  const write = (entry: LogEntry) => void lines.push(jsonLine(entry));
  const recording = recordingWriter(settings, () => ({
    write,
    ingest: (entries) => entries.forEach(write),
    flush: () => 0,
    close: () => 0,
    counts: () => ({ written: lines.length, dropped: 0, queued: 0 }),
  }));
  return { ...recording, lines };
}
