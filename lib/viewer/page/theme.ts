const KEY = 'logwright-theme';

/** Applies the theme that was chosen before. Without one, the system's theme applies. */
export function restoreTheme(): void {
  try {
    document.documentElement.dataset['theme'] = localStorage.getItem(KEY) ?? '';
  } catch {
    // Storage is blocked.
  }
}

/** Switches between light and dark. Switching to the system's theme clears the choice. */
export function toggleTheme(): void {
  const { dataset } = document.documentElement;
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const next = (dataset['theme'] || system) === 'dark' ? 'light' : 'dark';
  dataset['theme'] = next === system ? '' : next;
  try {
    localStorage.setItem(KEY, dataset['theme']);
  } catch {
    // Storage is blocked, so the choice lasts until the page is loaded again.
  }
}
