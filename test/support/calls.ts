import { expect } from '@jest/globals';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { scopeTree } from '../../lib/formatters/scope-tree.js';

/** Matches the `traceparent` of a call that the scope of `entry` made. */
export function callOf(entry: LogEntry | undefined, flags = '01') {
  const traceId = entry?.activityId?.replaceAll('-', '');
  const call = `(?!${entry?.spanId})${entry?.spanId?.slice(0, 10)}[\\da-f]{6}`;
  return expect.stringMatching(new RegExp(`^00-${traceId}-${call}-${flags}$`));
}

/** Checks that a waterfall draws the scopes of `callees` under that of `caller`. */
export function expectCalled(caller: LogEntry, ...callees: LogEntry[]) {
  expect(callees.map((each) => each.activityId)).toEqual(callees.map(() => caller.activityId));
  const [root, ...others] = scopeTree([...callees, caller]);
  expect([root?.entry, ...others]).toEqual([caller]);
  expect(new Set(root?.children?.map((each) => each.entry))).toEqual(new Set(callees));
}
