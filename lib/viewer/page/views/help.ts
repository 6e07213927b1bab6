import { element, table } from '../dom.js';

const KEYS: readonly (readonly [keys: string, effect: string])[] = [
  ['1 2 3 4', 'Go to a tab'],
  ['/', 'Search'],
  ['j k', 'Select the next or the previous row'],
  ['↓ ↑', 'The same in the list, and step by step in a waterfall'],
  ['Enter', 'Go into the details; open or close a step or a fold'],
  ['Esc', 'Back to the list'],
  ['p', 'Pause or resume'],
  ['t', 'Light or dark'],
  ['?', 'This help'],
];

/** The keys, in a dialog. */
export function helpDialog(): HTMLDialogElement {
  const rows = KEYS.map(([keys, effect]) => [
    element('span', 'keys', ...keys.split(' ').map((key) => element('kbd', {}, key))),
    effect,
  ]);
  const close = element('button', {}, 'Close');
  const dialog = element(
    'dialog',
    { class: 'card', 'aria-label': 'Keys' },
    element('h2', {}, 'Keys'),
    table(['Key', 'Effect'], rows),
    close,
  );
  close.addEventListener('click', () => dialog.close());
  return dialog;
}
