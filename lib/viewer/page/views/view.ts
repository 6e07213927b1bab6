import type { ViewerState } from '../../api-types.js';
import type { PageLog } from '../model/page-log.js';
import type { UrlState } from '../model/url-state.js';

/** The data that a view is drawn from. */
export interface ViewContext {
  readonly urlState: UrlState;
  readonly state: ViewerState;
  readonly log: PageLog;
  /** Whether all the entries from before the page opened have arrived. */
  readonly loaded: boolean;
}

/** What a tab shows. */
export interface View {
  readonly root: HTMLElement;
  /** Called after any change, so it redraws only what differs. */
  show(context: ViewContext): void;
  /** Handles a key that the focused element has not used. Returns whether it was handled. */
  press?(key: string): boolean;
}
