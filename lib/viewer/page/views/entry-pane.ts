import type { LogEntry } from '../../../core/entry/entry.js';
import { durationText } from '../../../formatters/pretty/duration.js';
import { button, type Child, element } from '../dom.js';
import type { Go } from '../model/place.js';
import { momentText } from '../words.js';
import { errorBlock, originOf, valueList, wholeText } from './entry-details.js';
import { copyButton, paneHeader } from './pane.js';
import { brief, levelBadge } from './rows.js';

function section(title: string, content: Child): Child {
  return content && element('section', {}, element('h3', {}, title), content);
}

/** One entry in full. */
export function entryPane(entry: LogEntry, go: Go, close: () => void): Child[] {
  const { time, message, durationMs, activityId, error, properties } = entry;
  const json = (): string => JSON.stringify({ ...entry, time: new Date(time) }, null, 2);
  const header = paneHeader(
    [levelBadge(entry), element('bdi', {}, brief(message))],
    [momentText(time), durationMs !== undefined && durationText(durationMs)],
    [
      activityId &&
        button({ class: 'primary' }, () => go({ view: '', activity: activityId }), 'Show activity'),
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
    section('Properties', properties && valueList(properties, go)),
    section('Origin', valueList(originOf(entry))),
  );
  return [header, body];
}
