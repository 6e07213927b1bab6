/** The tabs, in order. */
export const VIEWS = ['activities', 'entries', 'listeners', 'controls'] as const;

const KEYS = ['view', 'q', 'level', 'category', 'sort', 'activity', 'entry', 'paused'] as const;

/** What the page shows. An empty string is the default of each. */
export type UrlState = Readonly<Record<(typeof KEYS)[number], string>>;

/** Changes some of the `UrlState`, and redraws the page. */
export type Navigate = (changes: Partial<UrlState>) => void;

/**
 * Reads a URL's fragment. It is kept there because a fragment reaches no server and no access log.
 */
export function urlStateOf(fragment: string): UrlState {
  const parameters = new URLSearchParams(fragment.replace(/^#/, ''));
  return Object.fromEntries(KEYS.map((key) => [key, parameters.get(key) ?? ''])) as UrlState;
}

/** Returns the URL fragment for a state, with its `#`. */
export function fragmentOf(urlState: UrlState): string {
  const set = KEYS.filter((key) => urlState[key] !== '').map((key) => [key, urlState[key]]);
  return `#${new URLSearchParams(set).toString()}`;
}

/** Returns the token in a fragment. A `+` is kept, since tokens are often base64. */
export function tokenIn(fragment: string): string | undefined {
  return (
    new URLSearchParams(fragment.replace(/^#/, '').replaceAll('+', '%2B')).get('token') ?? undefined
  );
}
