import { expect, it } from '@jest/globals';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from 'playwright-core';
import { Tracer } from '../../lib/index.js';
import { times, tracedCalls, WIDE_SELECT } from '../support/traced-calls.js';
import { viewerApp } from '../viewer/viewer-app.js';
import { focused, rows, tally, visit } from './browser.js';

async function shop() {
  const logging = { service: 'shop', levels: { 'Nest*': 'off', '*Loader': 'off' } } as const;
  const app = await viewerApp('express', { token: undefined, loopbackOnly: true }, { logging });
  return { ...app, ...tracedCalls(app.writer), tracer: new Tracer(app.writer) };
}

const steps = (page: Page) => page.locator('.waterfall summary');
const counts = (page: Page) => page.locator('.waterfall .times').allInnerTexts();

it('folds repeats, but for a slow and a failed one, and unfolds them by mouse and by keyboard', async () => {
  const { base, request, query, tracer } = await shop();
  await query('SELECT 1', { slow: true });
  const id = await request('/orders', () =>
    times(26, (n) =>
      tracer.trace('Orders.load', () =>
        query(WIDE_SELECT, { slow: n === 7, error: n === 8 ? Error('gone') : undefined }),
      ),
    ),
  );
  const page = await visit(`${base}#activity=${id}`);
  await tally(page, '1 activity');
  expect(await rows(page).innerText()).toMatch(/GET \/orders\s*likely N\+1/);
  expect(await page.locator('.pane-header').innerText()).toContain('26 queries in');
  expect(await steps(page).allTextContents()).toEqual([
    expect.stringMatching(/^GET \/orders 200likely N\+1/),
    expect.stringMatching(/^×24Orders\.load/),
    expect.stringMatching(/^×24likely N\+1SqlSELECT … FROM "orders".*26 in all/),
    expect.stringMatching(/^Orders\.load/),
    expect.stringMatching(/^slowSqlSELECT/),
    expect.stringMatching(/^Orders\.load/),
    expect.stringMatching(/^failedSqlSELECT.*Error: gone/),
  ]);

  await steps(page).nth(2).click();
  expect(await steps(page).count()).toBe(7 + 24);
  await page.locator('.fold .step-body').getByText(WIDE_SELECT).waitFor();
  for (const key of ['ArrowLeft', 'ArrowUp', 'Enter']) await page.keyboard.press(key);
  expect([await steps(page).count(), await counts(page)]).toEqual([6 + 2 * 24, ['×24']]);
  for (const key of ['ArrowRight', 'ArrowDown']) await page.keyboard.press(key);
  expect(await focused(page)).toMatch(/^Orders\.load/);
  for (const key of ['ArrowUp', 'Space']) await page.keyboard.press(key);
  expect(await counts(page)).toEqual(['×24', '×24']);
});

it('draws thousands of repeats with few elements, and keeps a fold open as it grows', async () => {
  const { base, request, query, tracer } = await shop();
  let more = () => Promise.resolve();
  const id = await request('/orders', () => {
    more = tracer.bind(() => query('SELECT 1'));
    return times(5000, more);
  });
  const page = await visit(`${base}#activity=${id}`);
  await steps(page).getByText('×5,000').waitFor();
  expect(await page.locator('.waterfall *').count()).toBeLessThan(200);
  await steps(page).last().click();
  await more();
  await page.getByRole('button', { name: 'Show more (4,503 rows left)' }).waitFor();
  expect(await focused(page)).toContain('×5,001');
});

it("leaves a gap in a fold's bar where the time went elsewhere", async () => {
  const { base, request, query, get } = await shop();
  const id = await request('/orders', async () => {
    await times(5, () => query('SELECT 1'));
    await get('http://stock/items', () => sleep(200));
    await times(5, () => query('SELECT 1'));
  });
  const page = await visit(`${base}#activity=${id}`);
  const call = (await steps(page).filter({ hasText: 'HttpClient' }).locator('.bar').boundingBox())!;
  const middle = call.x + call.width / 2;
  const pieces = await Promise.all(
    (await page.locator('.fold .bar').all()).map((bar) => bar.boundingBox()),
  );
  const sides = pieces.map((box) =>
    box!.x + box!.width < middle ? 'before' : box!.x > middle && 'after',
  );
  expect([...new Set(sides)]).toEqual(['before', 'after']);
});

it('shows a long statement with markup as text, within the width of a phone', async () => {
  const { base, request, query } = await shop();
  const sql = `SELECT "<img src=x onerror=alert(1)>\u202e${'x'.repeat(900)}"`;
  const id = await request('/orders', () => times(10, () => query(sql)));
  const page = await visit(`${base}#activity=${id}`, { viewport: { width: 360, height: 700 } });
  await steps(page).nth(1).click();
  await steps(page).first().click();
  await page.locator('.repeated').getByText('alert(1)>\\u202ex').waitFor();
  await page.locator('.fold .whole').getByText('alert(1)>\\u202ex').waitFor();
  expect(await page.locator('main img').count()).toBe(0);
  expect(
    await page.locator('.pane-body').evaluate((pane) => pane.scrollWidth - pane.clientWidth),
  ).toBe(0);
});
