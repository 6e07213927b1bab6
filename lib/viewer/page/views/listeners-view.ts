import type { ViewerState } from '../../api-types.js';
import { type Child, element, fill, table } from '../dom.js';
import { counted, numberText } from '../format.js';
import { shortText } from './rows.js';
import type { View, ViewContext } from './view.js';

function amount(count: number, classIfAny = ''): Child {
  return element('span', count > 0 ? classIfAny : 'zero', numberText(count));
}

/** Returns nothing until `sample` or `throttle` has left something out. */
function leftOutCard({ leftOut }: ViewerState): Child {
  if (!leftOut?.sampledEntries && !leftOut?.throttledEntries) return undefined;
  const sampled = counted(leftOut.sampledEntries, 'entry', 'entries');
  const activities = counted(leftOut.sampledActivities, 'activity', 'activities');
  const throttled = counted(leftOut.throttledEntries, 'entry', 'entries');
  return element(
    'section',
    'card',
    element('h2', {}, 'Left out on purpose'),
    element('p', {}, `Sampling has left out ${sampled} of ${activities}.`),
    element('p', {}, `Throttling has left out ${throttled}.`),
  );
}

/** Shows how many entries each listener has accepted, written, queued and dropped. */
export class ListenersView implements View {
  readonly root = element('div', 'sheet');
  private drawn: ViewerState | undefined;

  show({ state }: ViewContext): void {
    if (state === this.drawn) return;
    this.drawn = state;
    const rows = Object.entries(state.listeners ?? {}).map(([name, stats]) => [
      element('bdi', 'name', shortText(name)),
      amount(stats.accepted),
      amount(stats.written),
      amount(stats.queued, 'status warn'),
      amount(stats.dropped, 'status error'),
    ]);
    const { entries, maxEntries, evicted } = state.buffer;
    const held = `It holds ${counted(entries, 'entry', 'entries')} of at most ${numberText(maxEntries)}.`;
    const gone =
      evicted > 0 ? ` ${counted(evicted, 'older one has', 'older ones have')} made room.` : '';
    fill(
      this.root,
      element(
        'section',
        'card',
        element('h2', {}, 'Listeners'),
        element(
          'p',
          {},
          'Every entry that a listener has accepted since the app started is written, queued or dropped.',
        ),
        table(['Listener', 'Accepted', 'Written', 'Queued', 'Dropped'], rows, 'numbers'),
      ),
      leftOutCard(state),
      element('section', 'card', element('h2', {}, 'This viewer'), element('p', {}, held + gone)),
    );
  }
}
