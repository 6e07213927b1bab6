import type { LogEntry, LogError, LogValue } from '../../../core/entry/entry.js';
import { printableLines, valueText } from '../../../core/entry/printable.js';
import { callSums, keysInMessage, statementOf } from '../../../formatters/calls.js';
import { errorLines } from '../../../formatters/error-text.js';
import { readableDuration } from '../../../formatters/pretty/duration.js';
import { button, type Child, element } from '../dom.js';
import { numberText } from '../format.js';
import type { Navigate } from '../model/url-state.js';

/** Logged text with its line breaks, and with every other control character spelled out. */
export function wholeText(text: string): string {
  return printableLines(text).join('\n');
}

/** Named values. A simple one has a button that searches for it, if `navigate` is given. */
export function valueList(
  values: Readonly<Record<string, LogValue | undefined>>,
  navigate?: Navigate,
): HTMLElement {
  const list = element('dl', 'values');
  for (const [key, value] of Object.entries(values)) {
    if (value === undefined) continue;
    const isNested = typeof value === 'object' && value !== null;
    const isLong = isNested && valueText(value).length > 60;
    const text = isLong ? JSON.stringify(value, null, 2) : valueText(value);
    const pair = `${key}=${text}`;
    const find =
      navigate &&
      !isNested &&
      /^[^\s="]+=[^"\n]{1,100}$/.test(pair) &&
      button(
        { class: 'find', 'aria-label': `Find ${pair}` },
        () => navigate({ q: /^-|\s/.test(pair) ? `"${pair}"` : pair }),
        'Find',
      );
    list.append(
      element('dt', {}, wholeText(key)),
      element('dd', {}, element('bdi', typeof value, wholeText(text)), find),
    );
  }
  return list;
}

/** The statement of a query whose message only repeats it, whole or cut short. */
export function statementInMessage(entry: LogEntry): string | undefined {
  return keysInMessage(entry).includes('statement') ? statementOf(entry) : undefined;
}

/** The statements that a closing entry names as likely N+1. */
export function repeatedList(entry: LogEntry): Child {
  const { repeated } = callSums(entry);
  if (repeated.length === 0) return undefined;
  const items = repeated.flatMap(({ statement, count, durationMs }) => [
    element('dt', {}, `×${numberText(count)} in ${readableDuration(durationMs)}`),
    element('dd', {}, element('bdi', {}, wholeText(statement))),
  ]);
  return element('dl', 'values repeated', ...items);
}

/** An entry's properties, but for what `statementInMessage` and `repeatedList` show. */
export function propertyList(entry: LogEntry, navigate: Navigate): Child {
  if (entry.properties === undefined) return undefined;
  const values: Record<string, LogValue | undefined> = { ...entry.properties };
  if (statementInMessage(entry) !== undefined) values['statement'] = undefined;
  if (callSums(entry).repeated.length > 0) values['repeatedQueries'] = undefined;
  return valueList(values, navigate);
}

/** An error with its stack and causes. Frames of libraries and of Node are dimmed. */
export function errorBlock(error: LogError): HTMLElement {
  const block = element('div', 'stack');
  for (const { role, depth, text } of errorLines(error)) {
    const isLibrary = role === 'frame' && /node_modules|\bnode:|^\.\.\. /.test(text);
    const line = element('div', isLibrary ? 'frame foreign' : role, wholeText(text));
    line.style.setProperty('--depth', String(depth));
    block.append(line);
  }
  return block;
}

/** The fields that say where an entry came from. */
export function originOf(entry: LogEntry): Record<string, LogValue | undefined> {
  const { categories, title, eventId, priority, activityId, spanId, parentSpanId } = entry;
  const { service, host, pid } = entry;
  return {
    categories: categories.join(', '),
    title,
    eventId,
    priority,
    activityId,
    spanId,
    parentSpanId,
    service,
    host,
    pid,
  };
}
