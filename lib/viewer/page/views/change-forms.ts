import { LEVELS } from '../../../core/entry/levels.js';
import { type Child, element, options } from '../dom.js';

/** Sends a change to the API. It rejects with an error whose message is for the user. */
export type Submit = (change: object) => Promise<void>;

const EXPIRIES = [
  ['5m', '5 minutes'],
  ['15m', '15 minutes'],
  ['1h', '1 hour'],
  ['1d', '1 day'],
  ['', 'Until undone'],
] as const;

function field(label: string, control: HTMLElement): HTMLElement {
  control.ariaLabel = label;
  return element('label', {}, element('span', {}, label), control);
}

function menu(
  name: string,
  choices: readonly (readonly [string, string])[],
  chosen: string,
): HTMLElement {
  const made = element('select', { name }, ...options(choices));
  made.value = chosen;
  return made;
}

function levelField(levels: readonly string[]): HTMLElement {
  return field(
    'Level',
    menu(
      'level',
      levels.map((level) => [level, level]),
      'debug',
    ),
  );
}

function textBox(attributes: Readonly<Record<string, string | boolean>>): HTMLElement {
  return element('input', {
    autocomplete: 'off',
    spellcheck: 'false',
    maxlength: 200,
    ...attributes,
  });
}

/** A form whose filled fields, with `fixed()`, are the body of a change. */
function changeForm(
  [title, about, verb]: readonly [string, Child, Child],
  fields: readonly Child[],
  fixed: () => object,
  submit: Submit,
): HTMLElement {
  const errorMessage = element('p', { class: 'fault', role: 'alert' });
  const expiry = field('For', menu('expiresIn', EXPIRIES, '15m'));
  const form = element(
    'form',
    { class: 'card', 'aria-label': title },
    element('h2', {}, title),
    element('p', {}, about),
    element('div', 'fields', ...fields, expiry, element('button', 'primary', verb)),
    errorMessage,
  );
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    errorMessage.textContent = '';
    const filled = [...new FormData(form)].filter(([, value]) => value !== '');
    submit({ ...Object.fromEntries(filled), ...fixed() }).catch((error: Error) => {
      errorMessage.textContent = error.message;
    });
  });
  return form;
}

/** `suggestions` is a `datalist` with an id. */
export function levelForm(suggestions: HTMLElement, submit: Submit): HTMLElement {
  const about = 'Leave the category empty for the default level. A * stands for any text.';
  const category = textBox({
    name: 'category',
    list: suggestions.id,
    placeholder: 'Default level',
  });
  const fields = [field('Category', category), suggestions, levelField([...LEVELS, 'off'])];
  return changeForm(
    ['Change a level', about, 'Set level'],
    fields,
    () => ({ type: 'level' }),
    submit,
  );
}

export function watchForm(submit: Submit): HTMLElement {
  const about = 'Lowers the level only for the activities in which a property has this value.';
  const fields = [
    field('Property', textBox({ name: 'property', value: 'userId', required: true })),
    field('Value', textBox({ name: 'value', required: true })),
    levelField(['verbose', 'debug', 'info']),
  ];
  return changeForm(['Watch a user', about, 'Watch'], fields, () => ({ type: 'watch' }), submit);
}

/** `verb` is the button's text, which the caller updates when `isOn` changes. */
export function switchForm(verb: Node, isOn: () => boolean, submit: Submit): HTMLElement {
  const about =
    'While logging is off nothing is written, but for the audit entries of these controls.';
  const fixed = (): object => ({ type: 'enabled', enabled: !isOn() });
  return changeForm(['Switch logging', about, verb], [], fixed, submit);
}
