import { button, type Child, element } from '../dom.js';

/** The top of the pane beside a list: a title, facts, and what can be done. */
export function paneHeader(
  title: Child[],
  facts: Child[],
  actions: Child[],
  close: () => void,
): HTMLElement {
  return element(
    'header',
    'pane-header',
    element('h2', {}, ...title),
    element(
      'div',
      'actions',
      ...actions,
      button({ class: 'quiet', 'aria-label': 'Close', title: 'Close (Esc)' }, close, '✕'),
    ),
    element('p', 'facts', ...facts.map((fact) => fact && element('span', {}, fact))),
  );
}

/**
 * Copies text. Browsers have a clipboard only over HTTPS and on localhost; elsewhere there is no
 * button.
 */
export function copyButton(label: string, text: () => string): Child {
  if (!isSecureContext) return undefined;
  const say = (outcome: string): void => {
    made.textContent = outcome;
    setTimeout(() => (made.textContent = label), 1500);
  };
  const copy = (): void =>
    void navigator.clipboard.writeText(text()).then(
      () => say('Copied'),
      () => say('Not copied'),
    );
  const made = button({}, copy, label);
  return made;
}

/** The message in the middle of an empty list or pane. */
export function notice(title: string, ...more: Child[]): HTMLElement {
  return element(
    'div',
    'notice',
    element('h2', {}, title),
    ...more.map((each) => each && element('p', {}, each)),
  );
}
