import { element } from '../dom.js';

/** How a list draws its items, and its callbacks. */
export interface ListOptions<Item> {
  readonly label: string;
  readonly draw: (item: Item) => HTMLElement;
  /** A row is drawn again when this changes. */
  readonly versionOf?: (item: Item) => number;
  readonly select: (item: Item) => void;
  /** Called on Enter, to move the focus into the item's details. */
  readonly enter: () => void;
}

/** The height of `.row` in list.css. */
const ROW_HEIGHT = 32;
const SPARE_ROWS = 10;

let lastRowId = 0;

/** A list box that has elements only for the visible rows, so that a long list is not slower. */
export class VirtualList<Item extends { readonly id: string }> {
  readonly root: HTMLElement;
  private readonly canvas = element('div', { class: 'rows', role: 'presentation' });
  private readonly rows = new Map<Item, { row: HTMLElement; version: number | undefined }>();
  private items: readonly Item[] = [];
  private selectedId = '';

  constructor(private readonly options: ListOptions<Item>) {
    const attributes = { class: 'list', role: 'listbox', tabindex: 0, 'aria-label': options.label };
    this.root = element('div', attributes, this.canvas);
    this.root.addEventListener('scroll', () => this.draw(), { passive: true });
    this.root.addEventListener('keydown', (event) => this.onKey(event));
    new ResizeObserver(() => this.draw()).observe(this.root);
  }

  /**
   * Replaces the items. The visible rows stay in place, unless the list is at its top or is reset.
   */
  show(items: readonly Item[], resetScroll: boolean): void {
    const { scrollTop } = this.root;
    const was = Math.floor(scrollTop / ROW_HEIGHT);
    const anchor = resetScroll || scrollTop === 0 ? undefined : this.items[was];
    const now = anchor ? items.indexOf(anchor) : -1;
    this.items = items;
    this.canvas.style.height = `${items.length * ROW_HEIGHT}px`;
    if (resetScroll) this.root.scrollTop = 0;
    else if (now >= 0 && now !== was) this.root.scrollTop = scrollTop + (now - was) * ROW_HEIGHT;
    this.draw();
  }

  /** Marks an item as the selected one, and scrolls it into view. */
  mark(id: string): void {
    if (id === this.selectedId) return;
    this.selectedId = id;
    const top = this.selectedIndex() * ROW_HEIGHT;
    const { scrollTop, clientHeight } = this.root;
    const nearest = Math.min(top, Math.max(scrollTop, top + ROW_HEIGHT - clientHeight));
    // A near row is scrolled just into view. A distant row is put in the middle.
    const isJump = Math.abs(nearest - scrollTop) > 2 * ROW_HEIGHT;
    if (top >= 0) this.root.scrollTop = isJump ? top - clientHeight / 2 : nearest;
    this.draw();
  }

  /** Moves the selection by `by` rows. If nothing is selected, selects the first visible row. */
  move(by: number): void {
    const from = this.selectedIndex();
    const to =
      from < 0 && Number.isFinite(by) ? Math.ceil(this.root.scrollTop / ROW_HEIGHT) : from + by;
    const item = this.items[Math.min(Math.max(to, 0), this.items.length - 1)];
    if (item) this.options.select(item);
  }

  private selectedIndex(): number {
    return this.items.findIndex(({ id }) => id === this.selectedId);
  }

  private onKey(event: KeyboardEvent): void {
    const page = Math.floor(this.root.clientHeight / ROW_HEIGHT) - 1;
    const steps = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: Infinity,
      Home: -Infinity,
      Enter: 0,
    };
    if (!Object.hasOwn(steps, event.key) || event.altKey) return;
    event.preventDefault();
    this.move(steps[event.key as keyof typeof steps]);
    if (event.key === 'Enter') this.options.enter();
  }

  private draw(): void {
    const { root, rows, items, options } = this;
    const first = Math.max(Math.floor(root.scrollTop / ROW_HEIGHT) - SPARE_ROWS, 0);
    const visible = items.slice(first, first + root.clientHeight / ROW_HEIGHT + 2 * SPARE_ROWS);
    for (const [item, { row, version }] of rows) {
      if (visible.includes(item) && version === options.versionOf?.(item)) continue;
      row.remove();
      rows.delete(item);
    }
    root.removeAttribute('aria-activedescendant');
    for (const [offset, item] of visible.entries()) {
      const row = rows.get(item)?.row ?? this.newRow(item);
      const there = this.canvas.children[offset] ?? null;
      if (there !== row) this.canvas.insertBefore(row, there);
      row.style.top = `${(first + offset) * ROW_HEIGHT}px`;
      row.ariaPosInSet = String(first + offset + 1);
      row.ariaSetSize = String(items.length);
      row.ariaSelected = String(item.id === this.selectedId);
      if (item.id === this.selectedId) root.setAttribute('aria-activedescendant', row.id);
    }
  }

  private newRow(item: Item): HTMLElement {
    const row = this.options.draw(item);
    row.id = `row-${++lastRowId}`;
    row.setAttribute('role', 'option');
    // Not `click`: in a busy list the row moves before the button is released, so none fires.
    row.addEventListener('mousedown', ({ button }) => button === 0 && this.options.select(item));
    this.rows.set(item, { row, version: this.options.versionOf?.(item) });
    return row;
  }
}
