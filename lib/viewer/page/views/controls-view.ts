import { readableDuration } from '../../../formatters/pretty/duration.js';
import type { ViewerChange, ViewerLogging } from '../../api-types.js';
import { describeEdit } from '../../describe-edit.js';
import { button, type Child, element, fill, setText, table } from '../dom.js';
import { dateTimeText } from '../format.js';
import { levelForm, switchForm, watchForm } from './change-forms.js';
import { shortText } from './rows.js';
import type { View, ViewContext } from './view.js';

/** Calls the API, and then shows the state that results. */
export type Send = (method: string, path: string, body?: object) => Promise<void>;

function settingsTable({ enabled, level, levels, watch }: ViewerLogging): HTMLElement {
  const badge = (name: string): Child => element('span', `level ${name}`, name);
  const name = (text: string): Child => element('bdi', 'name', shortText(text));
  return table(
    ['Setting', 'Value'],
    [
      ['Logging', element('span', `status ${enabled ? 'ok' : 'error'}`, enabled ? 'on' : 'off')],
      ['Default level', badge(level)],
      ...Object.entries(levels).map(([category, own]) => [name(category), badge(own)]),
      ...watch.map((rule) => [
        name(`${rule.property} is ${rule.values.join(', ')}`),
        badge(rule.level),
      ]),
    ],
    'settings',
  );
}

function endText({ madeAt, expiresAt }: ViewerChange): string {
  if (expiresAt === undefined) return 'until undone';
  const end = Date.parse(expiresAt);
  const length = readableDuration(end - Date.parse(madeAt)).replace(/ 0 \w+$/, '');
  return `for ${length}, until ${dateTimeText(end).slice(0, -4)}`;
}

/** The levels in force, the changes that were made here, and the forms that make more. */
export class ControlsView implements View {
  readonly root: HTMLElement;
  private readonly settings = element('div');
  private readonly changes = element('div', { 'aria-live': 'polite', tabindex: -1 });
  private readonly errorMessage = element('p', { class: 'fault', role: 'alert' });
  private readonly suggestions = element('datalist', { id: 'categories' });
  private readonly verb = document.createTextNode('');
  private readonly forms: HTMLElement;
  private readonly readOnly = element(
    'section',
    'card',
    element('h2', {}, 'Read-only'),
    element(
      'p',
      {},
      'To change levels from here, give LogViewerModule the option ',
      element('code', {}, 'control: true'),
      '.',
    ),
  );
  private readonly switcher: HTMLElement;
  private switchedOffBy: ViewerChange | undefined;
  private isOn = true;
  private drawn = '';

  constructor(private readonly send: Send) {
    const submit = (change: object): Promise<void> => send('POST', 'changes', change);
    // If a change here switched logging off, undo it. A timed "on" would expire back to "off".
    this.switcher = switchForm(
      this.verb,
      () => this.isOn,
      (change) =>
        this.switchedOffBy ? send('DELETE', `changes/${this.switchedOffBy.id}`) : submit(change),
    );
    this.forms = element(
      'div',
      'column',
      levelForm(this.suggestions, submit),
      watchForm(submit),
      this.switcher,
    );
    const inForce = element(
      'div',
      'column',
      element('section', 'card', element('h2', {}, 'In force'), this.settings),
      element(
        'section',
        'card',
        element('h2', {}, 'Changes made here'),
        this.changes,
        this.errorMessage,
      ),
    );
    this.root = element('div', 'sheet columns', this.forms, this.readOnly, inForce);
  }

  show({ state: { logging, changes = [], control }, log }: ViewContext): void {
    if (this.suggestions.children.length !== log.categories.size) {
      fill(
        this.suggestions,
        ...[...log.categories].sort().map((value) => element('option', { value })),
      );
    }
    const drawn = JSON.stringify([logging, changes, control]);
    if (!logging || drawn === this.drawn) return;
    this.drawn = drawn;
    this.forms.hidden = !control;
    this.readOnly.hidden = control;
    this.isOn = logging.enabled;
    this.switchedOffBy = changes.findLast(
      (each) => each.type === 'enabled' && !each.enabled && !this.isOn,
    );
    this.switcher.classList.toggle('undoes', this.switchedOffBy !== undefined);
    setText(this.verb, logging.enabled ? 'Switch off' : 'Switch on');
    fill(this.settings, settingsTable(logging));

    const hadFocus = this.changes.contains(document.activeElement);
    const items = changes.toReversed().map((change) => this.item(change));
    const none = element('p', {}, 'None. Each change, and its end, is logged as an audit entry.');
    fill(this.changes, items.length > 0 ? element('ul', 'changes', ...items) : none);
    if (hadFocus) (this.changes.querySelector('button') ?? this.changes).focus();
  }

  private item(change: ViewerChange): HTMLElement {
    const text = shortText(describeEdit(change));
    const undo = (): void => {
      this.errorMessage.textContent = '';
      this.send('DELETE', `changes/${change.id}`).catch((error: Error) => {
        this.errorMessage.textContent = error.message;
      });
    };
    const words = element(
      'div',
      {},
      element('bdi', 'name', text),
      element('small', {}, endText(change)),
    );
    return element('li', {}, words, button({ 'aria-label': `Undo: ${text}` }, undo, 'Undo'));
  }
}
