import type { LogEntry } from '../../core/entry/entry.js';
import { paletteOf } from '../../formatters/pretty/palette.js';
import { timePattern } from '../../formatters/time-pattern.js';
import { activityPrefix } from '../activity-prefix.js';
import { counted, readArguments } from '../command.js';
import { EXIT, Failure } from '../failure.js';
import { Input } from '../input/input.js';
import { selectionOf } from '../show/selection.js';
import type { Terminal } from '../terminal.js';
import { KeptEntries } from './kept-entries.js';
import { waterfall } from './waterfall.js';

export const help = `Draws one activity as a tree of scopes, with their durations and entries.

Usage: logwright trace <activity id> [files]

The id may be cut short, as long as it fits one activity. A W3C trace id or a
whole traceparent does too. Name the logs of every service that took part: JSON
lines, gzip archives, stores or folders. With none, standard input is read.

Examples:
  logwright trace 4bf92f35 logs
  logwright trace 4bf92f3577b34da6a3ce929d0e0e4736 shop.log stock.log.gz
  kubectl logs deploy/shop | logwright trace 4bf92f35

The exit status is 1 if the id fits no activity, or more than one.
`;

const MOST_LISTED = 10;

interface Found {
  /** Of the first activity that fits. */
  readonly kept: KeptEntries;
  /** The first entry of each activity that fits. */
  readonly activities: Map<string, LogEntry>;
  /** How many lines that are not entries have the id in them. */
  mentions: number;
}

async function find(prefix: string, input: Input): Promise<Found> {
  const found: Found = { kept: new KeptEntries(), activities: new Map(), mentions: 0 };
  const { kept, activities } = found;
  // As much of the id as `pretty` shows, and every spelling of it has in one piece.
  const digits = prefix.slice(0, 8);
  for await (const batch of input.read()) {
    for (const record of batch) {
      if (record.entry === undefined) {
        if (record.text.includes(digits)) found.mentions++;
        continue;
      }
      const { activityId = '' } = record.entry;
      if (!activities.has(activityId)) activities.set(activityId, record.entry);
      if (activities.size > MOST_LISTED) return found;
      if (activities.size === 1) kept.add(record.entry);
    }
  }
  return found;
}

export async function run(args: string[], terminal: Terminal): Promise<number> {
  const [id, ...paths] = readArguments(args, {}).positionals;
  if (id === undefined)
    throw new Failure('name an activity, as in: logwright trace 4bf92f35 app.log');
  const prefix = activityPrefix(id);
  const { entry: wants, canSkip } = selectionOf({ activity: id });
  const input = new Input(paths, terminal, { wants, canSkip });
  const { kept, activities, mentions } = await find(prefix, input);

  if (activities.size > 1) {
    const time = timePattern('yyyy-MM-dd HH:mm:ss', true);
    const list = [...activities]
      .slice(0, MOST_LISTED)
      .map(([each, entry]) => `  ${each}  ${time(entry.time)}  ${entry.message.slice(0, 60)}`);
    if (activities.size > MOST_LISTED) list.push('  and more');
    terminal.tell(`${prefix} fits more than one activity; give more of the id:`, ...list);
    return EXIT.no;
  }
  if (mentions > 0) {
    const lines = counted(mentions, 'line that is not an entry', 'lines that are not entries');
    terminal.tell(`left out ${lines} but ${mentions === 1 ? 'holds' : 'hold'} the id`);
  }
  const entries = kept.finish();
  if (entries.length === 0) {
    terminal.tell(`no entry has an activity id that starts with ${prefix}`);
    return input.failed ? EXIT.unreadable : EXIT.no;
  }

  const barWidth = (terminal.columns ?? 120) < 100 ? 12 : 24;
  for (const line of waterfall(entries, paletteOf(terminal.colour), barWidth)) {
    await terminal.print(`${line}\n`);
  }
  if (kept.total > entries.length) {
    const more = counted(kept.total - entries.length, 'later entry', 'later entries');
    const failures =
      kept.failuresLeftOut === 0 ? 'no failure' : counted(kept.failuresLeftOut, 'failure');
    terminal.tell(
      `left out ${more}, with ${failures} among them; "logwright show --activity ${prefix}" prints them all`,
    );
  }
  return input.failed ? EXIT.unreadable : EXIT.ok;
}
