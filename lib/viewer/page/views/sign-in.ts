import type { ApiError } from '../api.js';
import { element } from '../dom.js';

/** The form that asks for the token. It also shows a guard's refusal. */
export function signIn(
  error: ApiError,
  hadToken: boolean,
  use: (token: string) => void,
): HTMLElement {
  // It has no name, so that no submission could ever put it in an address.
  const token = element('input', { type: 'password', autocomplete: 'off', required: true });
  const wrong = hadToken ? 'That token was refused.' : '';
  const errorMessage = error.status === 401 ? wrong : `The app refused: ${error.message}.`;
  const form = element(
    'form',
    'card sign-in',
    element('h2', {}, 'These logs are protected'),
    element('p', {}, "Enter the viewer's token. It is kept in this tab until you close it."),
    element(
      'div',
      'fields',
      element('label', {}, element('span', {}, 'Token'), token),
      element('button', 'primary', 'Open'),
    ),
    element('p', { class: 'fault', role: 'alert' }, errorMessage),
  );
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    use(token.value);
  });
  return form;
}
