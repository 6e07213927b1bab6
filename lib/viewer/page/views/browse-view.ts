import { button, element, fill } from '../dom.js';
import { counted, numberText } from '../format.js';
import { filterOf } from '../model/search.js';
import type { Navigate } from '../model/url-state.js';
import type { ListKind } from './list-kinds.js';
import { notice } from './pane.js';
import { Toolbar } from './toolbar.js';
import type { View, ViewContext } from './view.js';
import { VirtualList } from './virtual-list.js';

const FOCUSABLE = 'summary, button';

/** A filtered list of activities or entries, with the selected one in a pane beside it. */
export class BrowseView<Item extends { readonly id: string }> implements View {
  readonly root: HTMLElement;
  private readonly toolbar: Toolbar;
  private readonly list: VirtualList<Item>;
  private readonly empty = element('div', 'empty');
  private readonly pane = element('section', {
    class: 'pane',
    'aria-label': 'Details',
    hidden: true,
  });
  /** What the list and the pane were last drawn from. */
  private drawn = { filters: '', entries: '', id: '', item: '' };
  private countText = '';

  constructor(
    private readonly listKind: ListKind<Item>,
    private readonly navigate: Navigate,
  ) {
    this.toolbar = new Toolbar(navigate);
    this.list = new VirtualList({
      label: listKind.many,
      draw: listKind.row,
      versionOf: listKind.versionOf,
      select: ({ id }) => navigate({ [listKind.one]: id }),
      enter: () =>
        (this.pane.querySelector('summary') ?? this.pane.querySelector('button'))?.focus(),
    });
    this.toolbar.search.addEventListener('keydown', (event) => {
      if (event.isComposing || !['Enter', 'ArrowDown', 'Escape'].includes(event.key)) return;
      event.preventDefault();
      this.list.root.focus();
    });
    const listing = element('div', 'listing', listKind.headings(), this.list.root, this.empty);
    this.root = element(
      'div',
      'browse',
      this.toolbar.root,
      element('div', 'split', listing, this.pane),
    );
  }

  show(context: ViewContext): void {
    const { urlState, log, loaded } = context;
    const filters = JSON.stringify([urlState.q, urlState.level, urlState.category, urlState.sort]);
    const entries = `${log.version} ${loaded}`;
    const id = urlState[this.listKind.one];
    const selected = this.listKind.find(log, id);
    const item = selected ? `${this.listKind.versionOf?.(selected)}` : `missing ${loaded}`;
    const was = this.drawn;
    this.drawn = { filters, entries, id, item };

    if (filters !== was.filters || entries !== was.entries)
      this.drawList(context, filters !== was.filters);
    this.toolbar.show(urlState, log.categories, this.countText);
    // The open item stays in the pane, even if newer entries have evicted it from the log.
    const wasEvicted = id === was.id && !selected && !was.item.startsWith('missing');
    if (id !== was.id || (item !== was.item && !wasEvicted))
      this.drawPane(id, selected, loaded, id === was.id);
    if (loaded) this.list.mark(id);
  }

  press(key: string): boolean {
    if (key === '/') {
      this.toolbar.search.focus();
      this.toolbar.search.select();
    } else if (key === 'Escape') this.close();
    else if (key === 'j' || key === 'k') {
      this.list.root.focus();
      this.list.move(key === 'j' ? 1 : -1);
    } else return false;
    return true;
  }

  private readonly close = (): void => {
    this.navigate({ [this.listKind.one]: '' });
    this.list.root.focus();
  };

  private drawList({ urlState, log, loaded, state }: ViewContext, resetScroll: boolean): void {
    const { all, entriesOf, durationOf, one, many, hint } = this.listKind;
    const every = all(log);
    const passes = filterOf(urlState);
    const items = every.filter((item) => passes(entriesOf(item)));
    if (urlState.sort !== 'oldest') items.reverse();
    if (urlState.sort === 'slowest')
      items.sort((a, b) => (durationOf(b) ?? -1) - (durationOf(a) ?? -1));
    this.list.show(items, resetScroll);

    const total = counted(every.length, one, many);
    this.countText =
      items.length === every.length ? total : `${numberText(items.length)} of ${total}`;
    const kind = items.length > 0 || !loaded ? '' : every.length > 0 ? 'filtered' : 'none';
    if (this.empty.dataset['kind'] === kind) return;
    this.empty.dataset['kind'] = kind;
    const clear = (): void => {
      this.navigate({ q: '', level: '', category: '' });
      this.list.root.focus();
    };
    fill(
      this.empty,
      kind === 'filtered' && notice(`No ${many} match`, button({}, clear, 'Clear the filters')),
      kind === 'none' && notice(`No ${many}${state.live ? ' yet' : ''}`, hint),
    );
  }

  private drawPane(id: string, item: Item | undefined, loaded: boolean, isSame: boolean): void {
    const { pane, listKind } = this;
    pane.hidden = id === '' || (!item && !loaded);
    const scrollTop = pane.querySelector('.pane-body')?.scrollTop ?? 0;
    const focused = pane.contains(document.activeElement) ? document.activeElement : null;
    const key = focused?.closest('details')?.querySelector('summary')?.dataset['key'];

    const gone = (): HTMLElement =>
      notice(
        `That ${listKind.one} is not here`,
        'Newer entries may have pushed it out, or another process may have logged it.',
        button({}, this.close, 'Close'),
      );
    fill(pane, ...(item ? listKind.pane(item, this.navigate, this.close) : [gone()]));
    if (!isSame) return;
    pane.querySelector('.pane-body')?.scrollTo(0, scrollTop);
    const again = [...pane.querySelectorAll<HTMLElement>(FOCUSABLE)].find((each) =>
      key === undefined ? each.textContent === focused?.textContent : each.dataset['key'] === key,
    );
    again?.focus({ preventScroll: true });
  }
}
