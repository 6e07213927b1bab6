import type { AddressInfo } from 'node:net';
import { basename, resolve } from 'node:path';
import { refusal } from '../../schema/messages.js';
import { EntryBuffer, MOST_ENTRIES } from '../../viewer/entry-buffer.js';
import { ViewerRoutes } from '../../viewer/viewer-routes.js';
import { counted, readArguments } from '../command.js';
import { EXIT, Failure } from '../failure.js';
import { Input } from '../input/input.js';
import { SELECTION_OPTIONS, selectionOf } from '../show/selection.js';
import type { Terminal } from '../terminal.js';
import { serveLocally } from './local-server.js';
import { openBrowser } from './open-browser.js';

export const help = `Serves a page for browsing entries and activities, to this machine alone.

Usage: logwright view [options] [files]

A file may be JSON lines, a gzip archive, a store or a folder of logs. With
none, or with -, standard input is read. It prints the page's address, opens it
if it runs on a terminal, and goes on until Ctrl-C.

Options:
  -f, --follow            Keep reading as the files grow, across rolls
  -p, --port <number>     Default: any free port
      --max <count>       How many of the newest entries to keep. Default: 100000
      --no-open           Do not open a browser

These choose what is read, as they do for "logwright show":
  -l, --level <level>     -c, --category <name>     -a, --activity <id>
  -g, --grep <pattern>        --since <time>            --until <time>

Examples:
  logwright view logs
  logwright view shop.log stock.log.gz --since 14:00 --until 14:30
  node dist/main.js | logwright view

The exit status is 1 if the files hold no entry to show.
`;

const OPTIONS = {
  ...SELECTION_OPTIONS,
  follow: { type: 'boolean', short: 'f' },
  port: { type: 'string', short: 'p', default: '0' },
  max: { type: 'string', default: '100000' },
  'no-open': { type: 'boolean' },
} as const;

/** About what a browser's tab can hold and search. */
const MOST_SIZE = 128 * 1024 * 1024;

function wholeNumber(option: string, text: string, least: number, most: number): number {
  const number = /^\d+$/.test(text) ? Number(text) : NaN;
  if (number >= least && number <= most) return number;
  throw new Failure(`${option}: ${refusal(text, `a whole number from ${least} to ${most}`)}`);
}

async function load(input: Input, buffer: EntryBuffer, terminal: Terminal): Promise<void> {
  let foreign = 0;
  for await (const batch of input.read()) {
    for (const { entry } of batch) {
      if (entry === undefined) foreign++;
      else buffer.add(entry);
    }
  }
  if (foreign > 0) {
    terminal.tell(
      `left out ${counted(foreign, 'line that is not an entry', 'lines that are not entries')}`,
    );
  }
  const { evicted } = buffer.counts;
  if (evicted > 0) {
    const older = counted(evicted, 'older entry', 'older entries');
    terminal.tell(`left out ${older}; choose with --since and --until, or raise --max`);
  }
}

export async function run(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals: paths } = readArguments(args, OPTIONS);
  const port = wholeNumber('--port', values.port, 0, 65_535);
  const maxEntries = wholeNumber('--max', values.max, 1, MOST_ENTRIES);
  const selection = selectionOf(values);
  const { entry: wants, canSkip } = selection;
  const input = new Input(paths, terminal, { follow: values.follow, wants, canSkip });
  const buffer = new EntryBuffer({ maxEntries, maxSize: MOST_SIZE });
  const names = (paths.length > 0 ? paths : ['-']).map((path) =>
    path === '-' ? 'standard input' : basename(resolve(path)),
  );

  // A pipe or a followed file may never end, so its page is served while it is read.
  let live = values.follow === true || paths.length === 0 || paths.includes('-');
  if (!live) {
    await load(input, buffer, terminal);
    if (buffer.counts.entries === 0) {
      terminal.tell(selection.narrows ? 'no entry matches' : 'there is no entry to show');
      return input.failed ? EXIT.unreadable : EXIT.no;
    }
  }

  const routes = new ViewerRoutes({
    buffer,
    loopbackOnly: true,
    state: () => ({ title: names.join(', '), buffer: buffer.counts, live, control: false }),
  });
  const server = await serveLocally(routes, port, terminal);
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  await terminal.print(`${url}\n`);
  if (terminal.isTerminal) {
    terminal.tell('serving the page; Ctrl-C ends it');
    if (!values['no-open']) openBrowser(url);
  }
  if (live) await load(input, buffer, terminal);
  live = false;
  // The server keeps the process alive from here on, until a signal ends it.
  return input.failed ? EXIT.unreadable : EXIT.ok;
}
