import type { LogEntry } from '../../../core/entry/entry.js';
import { readableDuration } from '../../../formatters/pretty/duration.js';
import { button, type Child, element } from '../dom.js';
import { dateTimeText } from '../format.js';
import type { Navigate } from '../model/url-state.js';
import { errorBlock, originOf, valueList, wholeText } from './entry-details.js';
import { copyButton, paneHeader } from './pane.js';
import { levelBadge, shortText } from './rows.js';

function section(title: string, content: Child): Child {
  return content && element('section', {}, element('h3', {}, title), content);
}

/** One entry in full. */
export function entryPane(entry: LogEntry, navigate: Navigate, close: () => void): Child[] {
  const { time, message, durationMs, activityId, error, properties } = entry;
  const json = (): string => JSON.stringify({ ...entry, time: new Date(time) }, null, 2);
  const header = paneHeader(
    [levelBadge(entry), element('bdi', {}, shortText(message))],
    [dateTimeText(time), durationMs !== undefined && readableDuration(durationMs)],
    [
      activityId &&
        button(
          { class: 'primary' },
          () => navigate({ view: '', activity: activityId }),
          'Show activity',
        ),
      copyButton('Copy JSON', json),
    ],
    close,
  );
  const isCut = message.length > 50 || message.includes('\n');
  const body = element(
    'div',
    'pane-body',
    section('Message', isCut && element('p', 'whole', wholeText(message))),
    section('Error', error && errorBlock(error)),
    section('Properties', properties && valueList(properties, navigate)),
    section('Origin', valueList(originOf(entry))),
  );
  return [header, body];
}
