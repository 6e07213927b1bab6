import { LogWriter } from '../../lib/core/writer/log-writer.js';
import { ConsoleSink } from '../../lib/listeners/console/console-sink.js';
import { FileSink } from '../../lib/listeners/file/file-sink.js';
import { PLAIN_LAYOUT } from '../../lib/listeners/file/layout.js';
import { LogFile } from '../../lib/listeners/file/log-file.js';
import type { RollSettings } from '../../lib/listeners/file/roll/options.js';
import { RollingSink } from '../../lib/listeners/file/roll/rolling-sink.js';

/**
 * A writer of bare messages to a `file`, and with `out` to standard output too. It is for child
 * programs, which start in half the time without the options schema and rxjs.
 */
export function bareWriter(path: string, more: { roll?: RollSettings; out?: object }) {
  const writer = new LogWriter();
  const settings = { format: ({ message }: { message: string }) => message };
  const log = new LogFile(path, PLAIN_LAYOUT);
  const context = writer.pipeline.contextFor('file');
  const file = more.roll
    ? new RollingSink(log, more.roll, settings, context)
    : new FileSink(log, settings, context);
  const out =
    more.out &&
    new ConsoleSink(
      { ...settings, stream: 'stdout', ...more.out },
      writer.pipeline.contextFor('out'),
    );
  writer.pipeline.apply({
    listeners: { file: { sink: file }, ...(out && { out: { sink: out } }) },
  });
  return writer;
}
