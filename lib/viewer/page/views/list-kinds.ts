import type { LogEntry } from '../../../core/entry/entry.js';
import type { Child } from '../dom.js';
import type { Activity } from '../model/activity.js';
import type { PageLog } from '../model/page-log.js';
import type { Navigate } from '../model/url-state.js';
import { activityPane } from './activity-pane.js';
import { entryPane } from './entry-pane.js';
import { activityHeadings, activityRow, entryHeadings, entryRow } from './rows.js';

/** What a `BrowseView` lists: activities or entries. */
export interface ListKind<Item> {
  /** The word for one item, which is also the `UrlState` key of the selected item. */
  readonly one: 'activity' | 'entry';
  readonly many: string;
  /** The text to show while the list is empty. */
  readonly hint: string;
  /** Returns the items, oldest first, in a new array that the caller may change. */
  readonly all: (log: PageLog) => Item[];
  readonly find: (log: PageLog, id: string) => Item | undefined;
  readonly entriesOf: (item: Item) => readonly LogEntry[];
  readonly durationOf: (item: Item) => number | undefined;
  readonly versionOf?: (item: Item) => number;
  readonly headings: () => HTMLElement;
  readonly row: (item: Item) => HTMLElement;
  readonly pane: (item: Item, navigate: Navigate, close: () => void) => Child[];
}

export const ACTIVITIES: ListKind<Activity> = {
  one: 'activity',
  many: 'activities',
  hint: 'Each request, message and traced job is listed here. What is logged outside them is under Entries.',
  all: (log) =>
    [...log.activities.values()]
      .filter(({ isLoneCall }) => !isLoneCall)
      .sort((left, right) => left.start - right.start),
  find: (log, id) => log.activities.get(id),
  entriesOf: ({ entries }) => entries,
  durationOf: ({ mainEntry }) => mainEntry.durationMs,
  versionOf: ({ version }) => version,
  headings: activityHeadings,
  row: activityRow,
  pane: activityPane,
};

export const ENTRIES: ListKind<LogEntry> = {
  one: 'entry',
  many: 'entries',
  hint: 'Whatever is logged at the levels in force is listed here.',
  // Held and collected entries arrive late. The list is nearly in order, which sorts in linear
  // time.
  all: (log) => log.entries.toSorted((left, right) => left.time - right.time),
  find: (log, id) => log.byId.get(id),
  entriesOf: (entry) => [entry],
  durationOf: ({ durationMs }) => durationMs,
  headings: entryHeadings,
  row: entryRow,
  pane: entryPane,
};
