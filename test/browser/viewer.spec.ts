import { describe, expect, it } from '@jest/globals';
import type { Page } from 'playwright-core';
import { jsonLine } from '../../lib/core/entry/json-line.js';
import { Tracer } from '../../lib/index.js';
import type { ViewerOptions } from '../../lib/viewer/index.js';
import { file, startCommand } from '../cli/logwright.js';
import { PLATFORMS } from '../e2e/support/apps.js';
import { until } from '../support/until.js';
import { TOKEN, viewerApp } from '../viewer/viewer-app.js';
import { focused, fragment, rows, tally, visit } from './browser.js';
import { FAILED_ORDER, shopEntries } from './shop.js';

const LOGGING = { service: 'shop', levels: { 'Nest*': 'off', '*Loader': 'off' } } as const;

function emptyApp(options: ViewerOptions = {}) {
  return viewerApp(
    'express',
    { token: undefined, loopbackOnly: true, ...options },
    { logging: LOGGING },
  );
}

async function shop(options?: ViewerOptions) {
  const app = await emptyApp(options);
  await app.writer.ingest(shopEntries(Date.now()));
  return app;
}

const details = (page: Page) => page.getByRole('region', { name: 'Details' });
const selected = (page: Page) => page.getByRole('listbox').getByRole('option', { selected: true });

describe.each(PLATFORMS)('on %s', (platform) => {
  it('takes the token from a link, and lets it into no address or referrer', async () => {
    const setup = { prepare: (app: any) => app.setGlobalPrefix('v1'), at: '/v1/logwright' };
    const { app, base, log } = await viewerApp(platform, {}, setup);
    const heard: unknown[] = [];
    app
      .getHttpServer()
      .prependListener('request', ({ url, headers }: any) => heard.push(url, headers.referer));
    const page = await visit(`${base.slice(0, -1)}#view=entries&token=${TOKEN}`);
    log.info('hello');
    await rows(page).getByText('hello').waitFor();
    expect(page.url()).toBe(`${base}#view=entries`);
    await page.reload();
    await rows(page).getByText('hello').waitFor();
    expect(
      heard.filter(
        (each) => each && !/^\/v1\/logwright[/\w.]*(\?after=[\w-]*)?$/.test(String(each)),
      ),
    ).toEqual([]);

    const closed = app.close();
    await page.getByText('Reconnecting').waitFor();
    // Chromium opens spare connections, which Node waits for though they carry no request.
    await page.context().close();
    await closed;
  });
});

it('asks for the token until it is right', async () => {
  const page = await visit((await viewerApp('express')).base);
  await page.getByLabel('Token').fill('wröng €');
  await page.keyboard.press('Enter');
  await page.getByText('That token was refused.').waitFor();
  await page.keyboard.type(`${TOKEN}\n`);
  await page.getByText('No activities yet').waitFor();
});

it('draws a failed request as a waterfall across services, with its error in place', async () => {
  const { base } = await shop({ control: true });
  const page = await visit(base, {
    viewport: { width: 1360, height: 800 },
  });
  await tally(page, '40 activities');
  await rows(page)
    .filter({ has: page.getByText('502', { exact: true }) })
    .click();
  await fragment(page, `#activity=${FAILED_ORDER}`);
  expect(await details(page).getByRole('heading').innerText()).toMatch(/502\s+POST \/orders/);
  expect(await details(page).locator('details[open]').innerText()).toMatch(
    /payments[^]*card\.gateway\.ts:58[^]*ETIMEDOUT/,
  );

  const bar = async (name: string) =>
    (await page.locator('summary', { hasText: name }).locator('.bar').boundingBox())!;
  const [whole, charge] = [await bar('POST /orders 502'), await bar('PaymentsClient.charge')];
  expect(charge.width / whole.width).toBeCloseTo(158.4 / 247.4, 1);
  expect((charge.x - whole.x) / whole.width).toBeCloseTo(65 / 247.4, 1);

  // VIEWER_SCREENSHOT=docs/viewer.png npm run test:browser makes the picture in the docs.
  const path = process.env.VIEWER_SCREENSHOT;
  if (path)
    await page
      .getByRole('heading', { level: 1 })
      .click()
      .then(() => page.screenshot({ path }));
});

it('keeps the search and the filters in the address, through a reload and Back', async () => {
  const page = await visit((await shop()).base);
  await page.getByLabel('Level').selectOption('warn');
  await tally(page, '2 of 40 activities');
  await page.getByRole('searchbox').fill('sku=TEA-250');
  await tally(page, '1 of 40 activities');
  await page.getByRole('button', { name: 'entries' }).click();
  await fragment(page, '#view=entries&q=sku%3DTEA-250&level=warn');
  await page.reload();
  await tally(page, /^1 of \d+ entries/);
  expect(await rows(page).innerText()).toContain('stock is low');
  await page.goBack();
  await tally(page, '1 of 40 activities');
  await page.getByLabel('Category').selectOption('Invoices');
  await page.getByRole('button', { name: 'Clear the filters' }).click();
  await page.getByLabel('Order').selectOption('slowest');
  expect(await rows(page).first().innerText()).toContain('502');
});

it('is usable by keyboard alone', async () => {
  const page = await visit((await shop()).base);
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await tally(page, '40 activities');
  await press('End');
  expect(await selected(page).getAttribute('aria-posinset')).toBe('40');
  await press('Home', 'j', 'ArrowDown', 'k');
  expect(await selected(page).getAttribute('aria-posinset')).toBe('2');
  await press('/');
  await page.keyboard.type('etimedout\n');
  await press('Enter', 'ArrowDown', 'ArrowDown');
  expect(await focused(page)).toContain('order received');
  await press('Enter');
  await details(page).getByRole('button', { name: 'Find userId=7' }).waitFor();
  await press('Tab', 'Enter');
  expect(await page.getByRole('searchbox').inputValue()).toBe('userId=7');
  await press('Escape');
  expect(await details(page).count()).toBe(0);
  await press('2', 'Enter');
  expect(await focused(page)).toBe('Show activity');
  await press('Enter');
  await page.locator('.waterfall').waitFor();
  await press('?');
  await page.getByRole('dialog').waitFor();
  await press('Escape', '3');
  await page.getByRole('columnheader', { name: 'Dropped' }).waitFor();
});

it('holds new entries back during a pause', async () => {
  const { base, log } = await emptyApp();
  log.info('before');
  const page = await visit(`${base}#view=entries`);
  await tally(page, '1 entry');
  await page.keyboard.press('p');
  log.info('during');
  await page.getByRole('button', { name: 'Resume (1 new)' }).waitFor();
  expect(await rows(page).count()).toBe(1);
  await page.keyboard.press('p');
  await tally(page, '2 entries');
  expect(await rows(page).first().innerText()).toContain('during');
});

it('takes up a broken stream with no entry lost or repeated', async () => {
  const { app, base, log } = await emptyApp();
  log.info('before');
  const page = await visit(`${base}#view=entries`);
  await tally(page, '1 entry');
  app.getHttpServer().closeAllConnections();
  log.info('meanwhile');
  await tally(page, '2 entries');
  await page.getByText('Live', { exact: true }).waitFor();
});

it('draws only the rows in sight of 10,000, and keeps them there while more come', async () => {
  const { base, log } = await emptyApp();
  for (let index = 0; index < 10_000; index++) log.info(`entry ${index}`, { index });
  const page = await visit(`${base}#view=entries`);
  await tally(page, '10,000 entries');
  await page.getByRole('listbox').evaluate((list) => (list.scrollTop = list.scrollHeight / 2));
  const row = rows(page).getByText('entry 4995', { exact: true });
  const before = await row.boundingBox();
  const position = () => rows(page).filter({ hasText: 'entry 4995' }).getAttribute('aria-posinset');
  for (let index = 0; index < 500; index++) log.info('later');
  await until(async () => (await position()) === '5505');
  expect(await row.boundingBox()).toEqual(before);
  expect(await rows(page).count()).toBeLessThan(50);
  await tally(page, '10,000 entries');
  await page.getByRole('searchbox').fill('index=777');
  await tally(page, '1 of 10,000 entries');
});

it('keeps the focus and the open steps of an activity that grows, and pages a long one', async () => {
  const { base, log, writer } = await emptyApp();
  const tracer = new Tracer(writer);
  const logInside = tracer.trace('Job', () => tracer.bind((message: string) => log.info(message)));
  logInside('first');
  const page = await visit(base);
  await tally(page, '1 activity');
  for (const key of ['Enter', 'ArrowDown', 'ArrowRight']) await page.keyboard.press(key);
  await page.locator('.step-body').waitFor();
  for (let index = 0; index < 600; index++) logInside('more');
  await page.getByRole('button', { name: 'Show more (102 rows left)' }).waitFor();
  expect(await focused(page)).toContain('first');
  expect(await page.locator('details[open]').count()).toBe(1);
  await page.getByRole('button', { name: 'Show more' }).click();
  expect(await page.locator('summary').count()).toBe(602);
});

it('shows markup and control characters in any field as text', async () => {
  const { base, writer } = await emptyApp();
  const text = '<img src=x onerror=alert(1)><script>alert(2)</script>\u202e\x1b';
  const shown = '<img src=x onerror=alert(1)><script>alert(2)</script>\\u202e\\u001b';
  new Tracer(writer).trace(text, () =>
    writer.getLogger(text).error(text, new Error(text), { [text]: text }),
  );
  const page = await visit(base);
  for (const key of ['1', '2']) {
    await rows(page).first().waitFor();
    await page.keyboard.press(key);
    await rows(page).last().click();
    expect(await details(page).innerText()).toContain(shown);
    expect(await page.locator('main').innerText()).not.toContain('\u202e');
    expect(await page.locator('main img, main script').count()).toBe(0);
  }
});

it('changes a level, watches a user and switches logging, and undoes each', async () => {
  const { base, writer } = await emptyApp({ control: true });
  const page = await visit(`${base}#view=controls`);
  const form = (name: string) => page.getByRole('form', { name });
  await form('Change a level').getByLabel('Category').fill('constructor');
  await page.keyboard.press('Enter');
  await form('Change a level').getByText('this name is reserved').waitFor();
  await form('Change a level').getByLabel('Category').fill('Orders');
  await page.keyboard.press('Enter');
  await form('Watch a user').getByLabel('Value').fill('7');
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Switch off' }).click();
  await page.getByText('Logging is off', { exact: true }).waitFor();
  const undo = page.getByRole('button', { name: 'Undo' });
  await until(async () => (await undo.count()) === 3);
  expect(writer.options).toMatchObject({
    enabled: false,
    levels: { Orders: 'debug' },
    watch: [{ values: ['7'] }],
  });

  for (const left of [2, 1, 0]) {
    await undo.first().click();
    await until(async () => (await undo.count()) === left);
  }
  expect(writer.options).toMatchObject({ levels: LOGGING.levels, watch: [] });
  await page.keyboard.press('2');
  await page.getByLabel('Level').selectOption('audit');
  await tally(page, '6 entries');
});

it('switches logging on again by undoing the change, not for a while', async () => {
  const { base, change, api } = await emptyApp({ control: true });
  await change({ type: 'enabled', enabled: false });
  const page = await visit(`${base}#view=controls`);
  await page.getByRole('button', { name: 'Switch on' }).click();
  await page.getByRole('button', { name: 'Switch off' }).waitFor();
  expect((await api('state')).body).toMatchObject({ logging: { enabled: true }, changes: [] });
});

it('offers no form while it is read-only', async () => {
  const page = await visit(`${(await emptyApp()).base}#view=controls`);
  await page.getByRole('heading', { name: 'Read-only' }).waitFor();
  expect(await page.getByRole('form').count()).toBe(0);
});

it("follows the system's theme, and remembers another", async () => {
  const page = await visit((await emptyApp()).base, { colorScheme: 'dark' });
  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  expect(await background()).toBe('rgb(14, 16, 21)');
  await page.keyboard.press('t');
  await page.reload();
  expect(await background()).toBe('rgb(246, 247, 249)');
});

it('fits a phone, where the details cover the list', async () => {
  const { base } = await shop({ control: true });
  const page = await visit(`${base}#activity=${FAILED_ORDER}`, {
    viewport: { width: 360, height: 700 },
  });
  expect((await details(page).boundingBox())?.width).toBe(360);
  for (const key of ['1', '2', '3', '4']) {
    await page.keyboard.press(key);
    expect(
      await page.locator('html, main').evaluateAll((all) => all.map((each) => each.scrollWidth)),
    ).toEqual([360, 360]);
  }
});

it('shows files through logwright view, with no listeners or controls', async () => {
  const lines = shopEntries(Date.UTC(2026, 2, 1)).map((entry) => `${jsonLine(entry)}\n`);
  const { output } = startCommand(['view', file(lines.join(''), 'shop.log')]);
  await until(() => output.stdout.endsWith('\n'));
  const page = await visit(`${output.stdout.trim()}#activity=${FAILED_ORDER}`);
  await details(page).getByText('card.gateway.ts').waitFor();
  expect(await page.title()).toBe('shop.log · Logwright');
  expect(await page.getByRole('navigation').getByRole('button').allInnerTexts()).toEqual([
    'Activities',
    'Entries',
  ]);
});
