import { element, fill, options, setText } from '../dom.js';
import type { Navigate, UrlState } from '../model/url-state.js';
import { shortText } from './rows.js';

const LEVEL_CHOICES = [
  ['', 'All levels'],
  ['debug', 'Debug and above'],
  ['info', 'Info and above'],
  ['warn', 'Warnings and errors'],
  ['error', 'Errors'],
  ['audit', 'Audit'],
] as const;

const SORT_CHOICES = [
  ['', 'Newest first'],
  ['slowest', 'Slowest first'],
  ['oldest', 'Oldest first'],
] as const;

/** The search and the filters above a list. */
export class Toolbar {
  readonly root: HTMLElement;
  readonly search = element('input', {
    type: 'search',
    'aria-label': 'Search',
    placeholder: 'Search: words, "a phrase", userId=7, -health',
    spellcheck: 'false',
    autocomplete: 'off',
  });
  private readonly level = element('select', { 'aria-label': 'Level' }, ...options(LEVEL_CHOICES));
  private readonly category = element('select', { 'aria-label': 'Category' });
  private readonly sort = element('select', { 'aria-label': 'Order' }, ...options(SORT_CHOICES));
  private readonly countText = element('span', 'tally');
  private names: string | undefined;

  constructor(navigate: Navigate) {
    const { search, level, category, sort, countText } = this;
    search.addEventListener('input', () => navigate({ q: search.value }));
    for (const [key, menu] of Object.entries({ level, category, sort })) {
      menu.addEventListener('change', () => navigate({ [key]: menu.value }));
    }
    const box = element('div', 'search', search, element('kbd', { 'aria-hidden': 'true' }, '/'));
    this.root = element(
      'div',
      { class: 'toolbar', role: 'search' },
      box,
      level,
      category,
      sort,
      countText,
    );
  }

  show(urlState: UrlState, categories: ReadonlySet<string>, countText: string): void {
    const names = [...new Set([...categories, urlState.category])]
      .filter((name) => name !== '')
      .sort();
    if (names.join() !== this.names) {
      this.names = names.join();
      fill(
        this.category,
        ...options([
          ['', 'All categories'],
          ...names.map((name) => [name, shortText(name)] as const),
        ]),
      );
    }
    for (const [key, control] of [
      ['q', this.search],
      ['level', this.level],
      ['category', this.category],
      ['sort', this.sort],
    ] as const) {
      if (control.value !== urlState[key]) control.value = urlState[key];
    }
    setText(this.countText, countText);
  }
}
