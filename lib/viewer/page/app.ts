import type { ViewerState } from '../api-types.js';
import { AddressBar } from './address-bar.js';
import { Api, type ApiError } from './api.js';
import { Connection, type ConnectionEvents, type EntryBatch } from './connection.js';
import { element, fill } from './dom.js';
import { PageLog } from './model/page-log.js';
import { type Navigate, VIEWS } from './model/url-state.js';
import { toggleTheme } from './theme.js';
import { BrowseView } from './views/browse-view.js';
import { ControlsView } from './views/controls-view.js';
import { helpDialog } from './views/help.js';
import { ACTIVITIES, ENTRIES } from './views/list-kinds.js';
import { ListenersView } from './views/listeners-view.js';
import { signIn } from './views/sign-in.js';
import { TopBar, viewsOf } from './views/top-bar.js';
import type { View } from './views/view.js';

/** While entries keep arriving, the page is drawn at most once in this time. */
const REDRAW_MS = 100;

/** Joins the stream, the address and the keyboard to the views. */
export class App implements ConnectionEvents {
  private readonly api = new Api();
  private readonly connection = new Connection(this.api, this);
  private readonly address = new AddressBar();
  private readonly log = new PageLog();
  private readonly main = element('main');
  private readonly help = helpDialog();
  private readonly topBar: TopBar;
  private readonly views: Readonly<Record<string, View>>;
  private current: ViewerState | undefined;
  private view: View | undefined;
  private connected = true;
  private loaded = false;
  private missed = 0;
  private redraw: number | undefined;

  constructor() {
    const navigate: Navigate = (changes) => {
      this.address.change(changes);
      this.draw();
    };
    const togglePause = (): void => navigate({ paused: this.address.urlState.paused ? '' : '1' });
    this.topBar = new TopBar(navigate, togglePause, () => this.help.showModal());
    this.views = {
      activities: new BrowseView(ACTIVITIES, navigate),
      entries: new BrowseView(ENTRIES, navigate),
      listeners: new ListenersView(),
      controls: new ControlsView((method, path, body) => this.send(method, path, body)),
    };
    addEventListener('keydown', (event) => {
      if (isShortcut(event) && this.press(event.key, navigate, togglePause)) event.preventDefault();
    });
  }

  start(parent: HTMLElement): void {
    parent.append(this.topBar.root, this.main, this.help);
    const readAddress = (): void => {
      const token = this.address.read();
      if (token !== undefined) this.useToken(token);
      this.draw();
    };
    addEventListener('hashchange', readAddress);
    // A browser has six connections for a site, and tabs in the background must not take them all.
    document.addEventListener('visibilitychange', () => {
      if (document.hidden) this.connection.close();
      else if (!this.main.querySelector('.sign-in')) this.connection.open();
    });
    readAddress();
    this.connection.open();
  }

  state(state: ViewerState): void {
    this.current = state;
    this.connected = true;
    this.log.maxEntries = state.buffer.maxEntries;
    this.drawSoon();
  }

  entries({ entries, missed, more }: EntryBatch): void {
    if (this.loaded && this.address.urlState.paused) this.log.hold(entries);
    else this.log.add(entries);
    this.missed += missed;
    // If the app logs faster than the stream is read, `more` never becomes false.
    this.loaded ||= !more || missed > 0 || this.log.entries.length >= this.log.maxEntries;
    this.drawSoon();
  }

  lost(): void {
    this.connected = false;
    this.drawSoon();
  }

  refused(error: ApiError): void {
    this.current = this.view = undefined;
    this.connected = true;
    this.draw();
    fill(
      this.main,
      signIn(error, this.api.hasToken, (token) => this.useToken(token)),
    );
    this.main.querySelector('input')?.focus();
  }

  private useToken(token: string): void {
    this.api.useToken(token);
    this.connection.open();
  }

  private async send(method: string, path: string, body?: object): Promise<void> {
    await this.api.call(method, path, body);
    this.state((await (await this.api.call('GET', 'state')).json()) as ViewerState);
  }

  private press(key: string, navigate: Navigate, togglePause: () => void): boolean {
    const tab = /^[1-9]$/.test(key) ? viewsOf(this.current)[Number(key) - 1] : undefined;
    if (tab !== undefined) navigate({ view: tab === VIEWS[0] ? '' : tab });
    else if (key === 'p') togglePause();
    else if (key === 't') toggleTheme();
    else if (key === '?') this.help.showModal();
    else return this.view?.press?.(key) ?? false;
    return true;
  }

  private drawSoon(): void {
    this.redraw ??= setTimeout(() => this.draw(), this.view ? REDRAW_MS : 0);
  }

  private draw(): void {
    clearTimeout(this.redraw);
    this.redraw = undefined;
    const { current: state, log, loaded, connected, missed, main } = this;
    const { urlState } = this.address;
    if (!urlState.paused) log.release();
    const name = viewsOf(state).includes(urlState.view) ? urlState.view : VIEWS[0];
    this.topBar.show({
      view: name,
      urlState,
      state,
      connected,
      missed,
      waiting: log.waiting.length,
    });
    const view = this.views[name];
    if (!state || !view) return;
    if (view !== this.view) {
      this.view = view;
      fill(main, view.root);
      if (document.activeElement === document.body)
        main.querySelector<HTMLElement>('.list')?.focus();
    }
    view.show({ urlState, state, log, loaded });
  }
}

/** Whether a key press is free to be a shortcut, rather than text or the browser's own. */
function isShortcut(event: KeyboardEvent): boolean {
  const { target, defaultPrevented, ctrlKey, metaKey, altKey } = event;
  const isTaken = target instanceof Element && target.closest('input, select, dialog') !== null;
  return !(isTaken || defaultPrevented || ctrlKey || metaKey || altKey);
}
