import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, resolve } from 'node:path';
import { invalidValue } from '../schema/messages.js';
import { HttpError, sendError } from '../serving/http-context.js';
import { EntryBuffer, MAX_ENTRIES } from '../viewer/entry-buffer.js';
import { ViewerRoutes } from '../viewer/viewer-routes.js';
import { CommandError, EXIT } from './command-error.js';
import { counted, countedTextLines, readArguments } from './command.js';
import { Input } from './input/input.js';
import { SELECTION_OPTIONS, selectionOf } from './selection/selection.js';
import type { Terminal } from './terminal.js';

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
const MAX_BUFFER_SIZE = 128 * 1024 * 1024;

function wholeNumber(option: string, text: string, min: number, max: number): number {
  const number = /^\d+$/.test(text) ? Number(text) : NaN;
  if (number >= min && number <= max) return number;
  throw new CommandError(
    `${option}: ${invalidValue(text, `a whole number from ${min} to ${max}`)}`,
  );
}

async function load(input: Input, buffer: EntryBuffer, terminal: Terminal): Promise<void> {
  let textLines = 0;
  for await (const batch of input.read()) {
    for (const { entry } of batch) {
      if (entry === undefined) textLines++;
      else buffer.add(entry);
    }
  }
  if (textLines > 0) {
    terminal.report(`left out ${countedTextLines(textLines)}`);
  }
  const { evicted } = buffer.counts;
  if (evicted > 0) {
    const older = counted(evicted, 'older entry', 'older entries');
    terminal.report(`left out ${older}; choose with --since and --until, or raise --max`);
  }
}

export async function run(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals: paths } = readArguments(args, OPTIONS);
  const port = wholeNumber('--port', values.port, 0, 65_535);
  const maxEntries = wholeNumber('--max', values.max, 1, MAX_ENTRIES);
  const selection = selectionOf(values);
  const input = new Input(paths, terminal, selection, values.follow);
  const buffer = new EntryBuffer({ maxEntries, maxSize: MAX_BUFFER_SIZE });
  const names = (paths.length > 0 ? paths : ['-']).map((path) =>
    path === '-' ? 'standard input' : basename(resolve(path)),
  );

  // A pipe or a followed file may never end, so its page is served while it is read.
  let live = values.follow === true || paths.length === 0 || paths.includes('-');
  if (!live) {
    await load(input, buffer, terminal);
    if (buffer.counts.entries === 0) {
      terminal.report(selection.hasCriteria ? 'no entry matches' : 'there is no entry to show');
      return input.failed ? EXIT.unreadable : EXIT.negative;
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
    terminal.report('serving the page; Ctrl-C ends it');
    if (!values['no-open']) openBrowser(url);
  }
  if (live) await load(input, buffer, terminal);
  live = false;
  // The server keeps the process alive from here on, until a signal ends it.
  return input.failed ? EXIT.unreadable : EXIT.ok;
}

/** Serves the viewer on a loopback port. Port 0 means any free port. */
async function serveLocally(
  routes: ViewerRoutes,
  port: number,
  terminal: Terminal,
): Promise<Server> {
  const server = createServer((incoming, outgoing) => {
    const [subpath = ''] = (incoming.url ?? '').split('?', 1);
    const context = { incoming, outgoing, request: incoming, response: outgoing, subpath };
    routes.serve(context).catch((error: unknown) => {
      if (error instanceof HttpError) return sendError(context, error);
      terminal.report(`a request failed: ${String(error)}`);
      sendError(context, new HttpError(500, 'Internal server error'));
    });
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
    return server;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? `${port} is in use` : message;
    throw new CommandError(`--port: ${reason}; leave the option out to take a free port`);
  }
}

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer.exe' };

/** Opens a URL in the desktop's browser. A failure is ignored, since the URL is printed too. */
function openBrowser(url: string): void {
  const { DISPLAY, WAYLAND_DISPLAY } = process.env;
  // With no desktop, xdg-open would start a text browser.
  const opener = OPENERS[process.platform] ?? (DISPLAY || WAYLAND_DISPLAY ? 'xdg-open' : undefined);
  if (opener === undefined) return;
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}
