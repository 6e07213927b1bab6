import type { ViewerState } from '../../api-types.js';
import { button, element, setText } from '../dom.js';
import { counted, numberText } from '../format.js';
import { type Navigate, type UrlState, VIEWS } from '../model/url-state.js';
import { toggleTheme } from '../theme.js';
import { shortText } from './rows.js';

/** What the top bar shows. */
export interface Status {
  readonly view: string;
  readonly urlState: UrlState;
  /** Absent until the API has accepted the page's request. */
  readonly state: ViewerState | undefined;
  readonly connected: boolean;
  readonly waiting: number;
  readonly missed: number;
}

/** Returns the tabs to show. Files have no listeners and no controls. */
export function viewsOf(state: ViewerState | undefined): readonly string[] {
  return state === undefined ? [] : VIEWS.slice(0, state.logging ? undefined : 2);
}

function indicatorOf({ state, connected, urlState }: Status): [severity: string, text: string] {
  if (!connected) return ['warn', 'Reconnecting'];
  if (!state) return ['', ''];
  if (state.logging?.enabled === false) return ['error', 'Logging is off'];
  if (!state.live) return ['', ''];
  return urlState.paused ? ['idle', 'Paused'] : ['ok', 'Live'];
}

/** The name, the tabs, and the state of the stream. */
export class TopBar {
  readonly root: HTMLElement;
  private readonly title = element('bdi', 'title');
  private readonly tabs: HTMLElement[];
  private readonly indicator = element('span', { role: 'status' });
  private readonly missed = element('span', {
    class: 'missed',
    title: 'They were pushed out before this page could read them',
  });
  private readonly pause: HTMLElement;

  constructor(navigate: Navigate, togglePause: () => void, showHelp: () => void) {
    this.tabs = VIEWS.map((view, index) =>
      button({}, () => navigate({ view: index === 0 ? '' : view }), view),
    );
    this.pause = button({ title: 'Pause or resume (p)' }, togglePause);
    this.root = element(
      'header',
      'top-bar',
      element(
        'h1',
        {},
        element('img', { src: 'icon.svg', alt: '' }),
        element('span', 'brand', 'Logwright'),
        this.title,
      ),
      element('nav', { 'aria-label': 'Views' }, ...this.tabs),
      element(
        'div',
        'actions',
        this.missed,
        this.indicator,
        this.pause,
        button(
          { class: 'quiet theme', 'aria-label': 'Light or dark', title: 'Light or dark (t)' },
          toggleTheme,
        ),
        button({ class: 'quiet help', 'aria-label': 'Keys', title: 'Keys (?)' }, showHelp, '?'),
      ),
    );
  }

  show(status: Status): void {
    const { view, urlState, state, waiting, missed } = status;
    const title = shortText(state?.title ?? '');
    setText(this.title, title);
    document.title = title === '' ? 'Logwright' : `${title} · Logwright`;
    const isDropping = Object.values(state?.listeners ?? {}).some(({ dropped }) => dropped > 0);
    const flagged = { listeners: isDropping, controls: (state?.changes?.length ?? 0) > 0 };
    for (const [index, tab] of this.tabs.entries()) {
      const name = VIEWS[index] ?? '';
      tab.hidden = !viewsOf(state).includes(name);
      tab.ariaCurrent = name === view ? 'page' : null;
      tab.className = flagged[name as keyof typeof flagged] ? `flagged ${name}` : '';
    }
    const [severity, text] = indicatorOf(status);
    this.indicator.className = `signal ${severity}`;
    setText(this.indicator, text);
    setText(this.missed, missed > 0 ? `${counted(missed, 'entry', 'entries')} missed` : '');
    this.pause.hidden = !state?.live;
    const resume = waiting > 0 ? `Resume (${numberText(waiting)} new)` : 'Resume';
    setText(this.pause, urlState.paused ? resume : 'Pause');
  }
}
