import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLine } from '../../core/entry/json-line.js';
import { writeToStandardError } from '../../core/process/standard-error.js';
import { ListenerSink } from '../../core/sinks/listener-sink.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import { prettyFormat } from '../../formatters/pretty/pretty.js'; // lazy

/** Prints what has waited for options that will never come, and all that follows, to standard error. */
export function printEarlyEntries(pipeline: Pipeline): void {
  const format = process.stderr.isTTY ? prettyFormat() : jsonLine;
  const listener = { write: (entry: LogEntry) => writeToStandardError(format(entry)) };
  const sink = new ListenerSink(listener, pipeline.contextFor('stderr'));
  pipeline.apply({ listeners: { stderr: { sink } } });
}
