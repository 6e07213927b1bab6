import { expect } from '@jest/globals';

/** Checks what app/everything.ts has printed. */
export function expectEverything({ stdout, stderr }: { stdout: string; stderr: string }) {
  const masked = expect.stringContaining('[Redacted] is for [Redacted]');
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    file: masked,
    xml: masked,
    store: masked,
    http: masked,
    webhook: masked,
    syslog: masked,
  });
}
