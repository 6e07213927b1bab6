import { callSums } from '../../../formatters/calls.js';
import { readableDuration } from '../../../formatters/pretty/duration.js';
import { button, type Child, element } from '../dom.js';
import { counted, dateTimeText } from '../format.js';
import type { Activity } from '../model/activity.js';
import { timelineOf } from '../model/timeline.js';
import type { Navigate } from '../model/url-state.js';
import { copyButton, paneHeader } from './pane.js';
import { activityName, callTag, flagsOf, statusBadge } from './rows.js';
import { serviceChip, waterfall, type WaterfallState } from './waterfall.js';

const waterfallStates = new WeakMap<Activity, WaterfallState>();

/** One activity: what it was, and its waterfall. */
export function activityPane(activity: Activity, navigate: Navigate, close: () => void): Child[] {
  const { id, entries, mainEntry, closing } = activity;
  const timeline = timelineOf(entries);
  const { scopes, from, to, services } = timeline;
  const state = waterfallStates.get(activity) ?? { toggled: new Map<string, boolean>(), pages: 1 };
  waterfallStates.set(activity, state);

  const header = paneHeader(
    [statusBadge(activity), callTag(mainEntry), element('bdi', {}, activityName(activity))],
    [
      dateTimeText(from),
      readableDuration(closing?.durationMs ?? to - from),
      ...flagsOf(closing),
      counted(scopes, 'scope'),
      ...(closing ? callSums(closing).texts : []),
      element('code', {}, id),
      ...services.slice(0, 10).map((service) => serviceChip(timeline, service)),
    ],
    [
      button(
        {},
        () => navigate({ view: 'entries', q: id, level: '', category: '', entry: '' }),
        'List entries',
      ),
      copyButton('Copy id', () => id),
    ],
    close,
  );
  return [header, element('div', 'pane-body flush', waterfall(timeline, state, navigate))];
}
