import type { ViewerState } from '../../api-types.js';
import type { PageLog } from '../model/page-log.js';
import type { UrlState } from '../model/url-state.js';

/** All that the page knows. */
export interface ViewContext {
  readonly urlState: UrlState;
  readonly state: ViewerState;
  readonly log: PageLog;
  /** The entries from before the page opened have all come. */
  readonly loaded: boolean;
}

/** What a tab shows. */
export interface View {
  readonly root: HTMLElement;
  /** Called after any change, so it redraws only what differs. */
  show(context: ViewContext): void;
  /** Takes a key that nothing in focus has used. Tells whether it meant something. */
  press?(key: string): boolean;
}
