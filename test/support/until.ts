import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for `condition` to return something truthy, and returns that. */
export async function until<Value>(condition: () => Value | Promise<Value>, timeoutMs = 45_000) {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Still waiting for ${String(condition)}`);
    await sleep(5);
  }
}
