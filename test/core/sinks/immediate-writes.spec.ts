import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { LEVELS } from '../../../lib/core/entry/levels.js';
import { ImmediateWrites } from '../../../lib/core/sinks/immediate-writes.js';

const urgentErrors = (immediateWrites: ImmediateWrites, count: number) =>
  Array.from({ length: count }).filter(() => immediateWrites.isUrgent('error')).length;

describe('immediate writes', () => {
  beforeEach(() => void jest.useFakeTimers());
  afterEach(() => void jest.useRealTimers());

  it('is for error, fatal and audit entries', () => {
    const immediateWrites = new ImmediateWrites();
    expect(LEVELS.filter((level) => immediateWrites.isUrgent(level))).toEqual([
      'error',
      'fatal',
      'audit',
    ]);
  });

  it('allows 100 errors at once, and then one for each 10 ms, up to 100 again', () => {
    const immediateWrites = new ImmediateWrites();
    expect(urgentErrors(immediateWrites, 500)).toBe(100);
    jest.advanceTimersByTime(30);
    expect(urgentErrors(immediateWrites, 500)).toBe(3);
    jest.advanceTimersByTime(60_000);
    expect(urgentErrors(immediateWrites, 500)).toBe(100);
  });

  it('never holds back fatal and audit entries, even in a storm of errors', () => {
    const immediateWrites = new ImmediateWrites();
    urgentErrors(immediateWrites, 500);
    expect([immediateWrites.isUrgent('fatal'), immediateWrites.isUrgent('audit')]).toEqual([
      true,
      true,
    ]);
  });
});
