import type { LogEntry } from '../../core/entry/entry.js';
import { paletteOf } from '../../formatters/pretty/palette.js';
import { timePattern } from '../../formatters/time-pattern.js';
import { CommandError, EXIT } from '../command-error.js';
import { counted, countedTextLines, readArguments } from '../command.js';
import { Input } from '../input/input.js';
import { activityPrefix, selectionOf } from '../selection/selection.js';
import type { Terminal } from '../terminal.js';
import { KeptEntries } from './kept-entries.js';
import { waterfall } from './waterfall.js';

export const help = `Draws one activity as a tree of scopes, with their durations and entries.

Usage: logwright trace [--unfold] <activity id> [files]

The id may be cut short, as long as it fits one activity. A W3C trace id or a
whole traceparent does too. Name the logs of every service that took part: JSON
lines, gzip archives, stores or folders. With none, standard input is read.

A statement that ran ten times or more is folded into one row, with its count
and total time. A repeat that failed or was slow keeps its own row.

Options:
  --unfold  Give every repeat its own row

Examples:
  logwright trace 4bf92f35 logs
  logwright trace 4bf92f3577b34da6a3ce929d0e0e4736 shop.log stock.log.gz
  kubectl logs deploy/shop | logwright trace 4bf92f35

The exit status is 1 if the id fits no activity, or more than one.
`;

const MAX_LISTED = 10;

interface Found {
  /** The entries of the first activity whose id matches. */
  readonly kept: KeptEntries;
  /** The first entry of each activity whose id matches. */
  readonly activities: Map<string, LogEntry>;
  /** How many lines that are not entries have the id in them. */
  mentions: number;
}

async function find(prefix: string, input: Input): Promise<Found> {
  const found: Found = { kept: new KeptEntries(), activities: new Map(), mentions: 0 };
  const { kept, activities } = found;
  // `pretty` shows the first 8 digits, and no spelling of the id has a hyphen inside them.
  const digits = prefix.slice(0, 8);
  for await (const batch of input.read()) {
    for (const record of batch) {
      if (record.entry === undefined) {
        if (record.text.includes(digits)) found.mentions++;
        continue;
      }
      const { activityId = '' } = record.entry;
      if (!activities.has(activityId)) activities.set(activityId, record.entry);
      if (activities.size > MAX_LISTED) return found;
      if (activities.size === 1) kept.add(record.entry);
    }
  }
  return found;
}

export async function run(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals } = readArguments(args, { unfold: { type: 'boolean' } });
  const [id, ...paths] = positionals;
  if (id === undefined)
    throw new CommandError('name an activity, as in: logwright trace 4bf92f35 app.log');
  const prefix = activityPrefix(id);
  const input = new Input(paths, terminal, selectionOf({ activity: id }));
  const { kept, activities, mentions } = await find(prefix, input);

  if (activities.size > 1) {
    const time = timePattern('yyyy-MM-dd HH:mm:ss', true);
    const list = [...activities]
      .slice(0, MAX_LISTED)
      .map(([each, entry]) => `  ${each}  ${time(entry.time)}  ${entry.message.slice(0, 60)}`);
    if (activities.size > MAX_LISTED) list.push('  and more');
    terminal.report(`${prefix} fits more than one activity; give more of the id:`, ...list);
    return EXIT.negative;
  }
  if (mentions > 0) {
    const lines = countedTextLines(mentions);
    terminal.report(`left out ${lines} but ${mentions === 1 ? 'holds' : 'hold'} the id`);
  }
  const entries = kept.finish();
  if (entries.length === 0) {
    terminal.report(`no entry has an activity id that starts with ${prefix}`);
    return input.failed ? EXIT.unreadable : EXIT.negative;
  }

  const barWidth = (terminal.columns ?? 120) < 100 ? 12 : 24;
  const folding = { unfold: values.unfold, runs: kept.runs };
  for (const line of waterfall(entries, paletteOf(terminal.colour), barWidth, folding)) {
    await terminal.print(`${line}\n`);
  }
  if (kept.total > entries.length) {
    const more = counted(kept.total - entries.length, 'later entry', 'later entries');
    const failures =
      kept.failuresLeftOut === 0 ? 'no failure' : counted(kept.failuresLeftOut, 'failure');
    const warnings =
      kept.warningsLeftOut === 0 ? '' : ` and ${counted(kept.warningsLeftOut, 'warning')}`;
    terminal.report(
      `left out ${more}, with ${failures}${warnings} among them; "logwright show --activity ${prefix}" prints them all`,
    );
  }
  return input.failed ? EXIT.unreadable : EXIT.ok;
}
