import type { LogEntry } from '../../../core/entry/entry.js';
import { readableDuration } from '../../../formatters/pretty/duration.js';
import { button, type Child, element } from '../dom.js';
import { dateTimeText } from '../format.js';
import type { Navigate } from '../model/url-state.js';
import {
  errorBlock,
  originOf,
  propertyList,
  repeatedList,
  statementInMessage,
  valueList,
  wholeText,
} from './entry-details.js';
import { copyButton, paneHeader } from './pane.js';
import { callTag, flagsOf, levelBadge, shortText } from './rows.js';

function section(title: string, content: Child): Child {
  return content && element('section', {}, element('h3', {}, title), content);
}

/** One entry in full. */
export function entryPane(entry: LogEntry, navigate: Navigate, close: () => void): Child[] {
  const { time, message, durationMs, activityId, error } = entry;
  const json = (): string => JSON.stringify({ ...entry, time: new Date(time) }, null, 2);
  const header = paneHeader(
    [levelBadge(entry), callTag(entry), element('bdi', {}, shortText(message))],
    [
      dateTimeText(time),
      durationMs !== undefined && readableDuration(durationMs),
      ...flagsOf(entry),
    ],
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
  const statement = statementInMessage(entry);
  const isCut = statement === undefined && (message.length > 50 || message.includes('\n'));
  const body = element(
    'div',
    'pane-body',
    section('Message', isCut && element('p', 'whole', wholeText(message))),
    section('Statement', statement && element('p', 'whole', wholeText(statement))),
    section('Error', error && errorBlock(error)),
    section('Likely N+1', repeatedList(entry)),
    section('Properties', propertyList(entry, navigate)),
    section('Origin', valueList(originOf(entry))),
  );
  return [header, body];
}
