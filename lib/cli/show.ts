import { jsonLine, jsonLineWithId } from '../core/entry/json-line.js';
import { printableLines } from '../core/entry/printable.js';
import { paletteOf } from '../formatters/pretty/palette.js';
import { prettyFormat } from '../formatters/pretty/pretty.js';
import { timePattern } from '../formatters/time-pattern.js';
import { EXIT } from './command-error.js';
import { countedTextLines, readArguments } from './command.js';
import { Input } from './input/input.js';
import type { EntryRecord } from './input/records/record.js';
import { SELECTION_OPTIONS, selectionOf } from './selection/selection.js';
import type { Terminal } from './terminal.js';

export const help = `Prints entries as the pretty format does, merged by time.

Usage: logwright show [options] [files]

A file may be JSON lines, a gzip archive, a store or a folder of logs. With
none, or with -, standard input is read. Lines that are not entries pass
through; where options leave them out, they are counted.

Lines may come from Docker, Kubernetes, journalctl or pm2, with their prefixes
and wrappers, and may be the JSON of pino, winston or Nest's own logger.

Options:
  -l, --level <level>     This level and above
  -c, --category <name>   Any of these categories; * stands for any text
  -a, --activity <id>     One activity, by its id or the start of it
      --since <time>      From then on: 15m, 2h, 14:30, yesterday, 2026-03-01,
                          2026-03-01T14:30:00Z. Local time unless a zone is given
      --until <time>      Before then
  -g, --grep <pattern>    Text or a regular expression, in any letter case, in the
                          message, a category, a property (key=value) or the error
  -f, --follow            Keep reading as the files grow, across rolls
      --json              Print JSON lines
      --date              Print the date on every line

Examples:
  node dist/main.js | logwright show
  docker compose logs -f | logwright show --level warn
  logwright show logs --level warn --since 2h
  logwright show logs/app.log --follow --since now --category 'Orders*,Http'
  logwright show logs/*.gz --grep 'orderId=1042$' --json | jq .message

The exit status is 1 if options were given and nothing matched them.
`;

const OPTIONS = {
  ...SELECTION_OPTIONS,
  follow: { type: 'boolean', short: 'f' },
  json: { type: 'boolean' },
  date: { type: 'boolean' },
} as const;

/** How long the app in `app | logwright show` has to log its shutdown after Ctrl-C. */
const SHUTDOWN_GRACE_MS = 3000;

function jsonOf({ entry, hasId }: EntryRecord): string {
  return hasId ? jsonLineWithId(entry) : jsonLine(entry);
}

/** `pretty` shows no date, so on a terminal a heading marks the start of each day. */
function prettyOf(terminal: Terminal, date: boolean): (record: EntryRecord) => string {
  const format = prettyFormat({ colour: terminal.colour, date });
  if (date || !terminal.isTerminal) return ({ entry }) => format(entry);
  const { dim } = paletteOf(terminal.colour);
  const dayOf = timePattern('yyyy-MM-dd', true);
  let last = '';
  return ({ entry }) => {
    const day = dayOf(entry.time);
    const heading = day === last ? '' : `${dim(`── ${day} ──`)}\n`;
    last = day;
    return heading + format(entry);
  };
}

function delayExitOnInterrupt(): void {
  process.once('SIGINT', () => {
    setTimeout(() => process.exit(EXIT.interrupted), SHUTDOWN_GRACE_MS).unref();
  });
}

export async function run(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals } = readArguments(args, OPTIONS);
  const selection = selectionOf(values);
  const input = new Input(positionals, terminal, selection, values.follow);
  const format = values.json ? jsonOf : prettyOf(terminal, values.date === true);
  if (positionals.length === 0) delayExitOnInterrupt();

  let shown = 0;
  let leftOut = 0;
  for await (const batch of input.read()) {
    let text = '';
    for (const record of batch) {
      if (record.entry !== undefined) {
        text += `${format(record)}\n`;
      } else if (!values.json && selection.matchesText(record.text)) {
        text += `${printableLines(record.text).join(' ')}\n`;
      } else {
        leftOut++;
        continue;
      }
      shown++;
    }
    await terminal.print(text);
  }

  if (leftOut > 0) {
    terminal.report(`left out ${countedTextLines(leftOut)}`);
  }
  if (input.failed) return EXIT.unreadable;
  if (shown > 0 || !selection.hasCriteria) return EXIT.ok;
  terminal.report('no entry matches');
  return EXIT.negative;
}
