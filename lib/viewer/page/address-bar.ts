import { fragmentOf, tokenIn, type UrlState, urlStateOf } from './model/url-state.js';

/** Browsers refuse a page that rewrites its address many times a second, as a held key would. */
const DEBOUNCE_MS = 150;

/** Keeps the page's state in the URL, so that a link, a reload and Back all restore it. */
export class AddressBar {
  urlState = urlStateOf(location.hash);
  private timer: number | undefined;

  /** Reads the URL. If it has a token, this removes the token from the URL and returns it. */
  read(): string | undefined {
    clearTimeout(this.timer);
    const token = tokenIn(location.hash);
    this.urlState = urlStateOf(location.hash);
    if (token !== undefined) this.write();
    return token;
  }

  /** Changing the tab adds a step to the browser's history. Other changes do not. */
  change(changes: Partial<UrlState>): void {
    const isStep = (changes.view ?? this.urlState.view) !== this.urlState.view;
    clearTimeout(this.timer);
    if (isStep) this.write();
    this.urlState = { ...this.urlState, ...changes };
    if (isStep) history.pushState(null, '', fragmentOf(this.urlState));
    else this.timer = setTimeout(() => this.write(), DEBOUNCE_MS);
  }

  private write(): void {
    history.replaceState(null, '', fragmentOf(this.urlState));
  }
}
