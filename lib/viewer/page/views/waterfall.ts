import { readableDuration } from '../../../formatters/pretty/duration.js';
import { closedRequest } from '../../../formatters/request.js';
import { button, type Child, element } from '../dom.js';
import { counted, dateTimeText } from '../format.js';
import { severityOf } from '../model/activity.js';
import type { Step, Timeline } from '../model/timeline.js';
import type { Navigate } from '../model/url-state.js';
import { errorBlock, valueList, wholeText } from './entry-details.js';
import { entrySummary, levelBadge, shortText } from './rows.js';

/** What the user has opened in a waterfall. It is kept when the waterfall is redrawn. */
export interface WaterfallState {
  /** Whether each step that they have toggled is open. */
  readonly toggled: Map<string, boolean>;
  pages: number;
}

const STEPS_PER_PAGE = 500;
const MAX_INDENT = 12;
/** How many `--service-N` colours base.css has. */
const COLOURS = 5;

function colour(
  target: HTMLElement,
  { services }: Timeline,
  service: string | undefined,
): HTMLElement {
  const index = Math.max(services.indexOf(service ?? ''), 0);
  target.style.setProperty('--service', `var(--service-${index % COLOURS})`);
  return target;
}

/** A service's name, in the colour of its bars. */
export function serviceChip(timeline: Timeline, service: string): HTMLElement {
  return colour(element('bdi', 'chip', shortText(service)), timeline, service);
}

function labelOf({ node, changesService }: Step, timeline: Timeline): Child[] {
  const { entry } = node;
  const chip =
    changesService &&
    timeline.services.length > 1 &&
    entry.service &&
    serviceChip(timeline, entry.service);
  if (!node.children) {
    return [
      levelBadge(entry),
      element('bdi', {}, shortText(entry.message)),
      element('bdi', 'gist', entrySummary(entry)),
    ];
  }
  // This scope's own entries are below the level or have not arrived, so only its name is known.
  if (entry.kind === undefined) {
    return [
      element('bdi', 'name', shortText(entry.categories[1] ?? 'Scope')),
      chip,
      element('span', 'gist', 'no entry of its own'),
    ];
  }
  const note =
    entry.kind === 'start'
      ? 'not stopped'
      : entry.error || !closedRequest(entry)
        ? entrySummary(entry)
        : '';
  return [element('bdi', 'name', shortText(entry.message)), chip, element('bdi', 'gist', note)];
}

function trackOf({ node, start, end }: Step, { from, to }: Timeline): HTMLElement {
  const isOpen = node.children && node.entry.kind !== 'stop';
  const mark = element('span', node.children ? `bar${isOpen ? ' open' : ''}` : 'dot');
  mark.style.setProperty('--at', String((start - from) / (to - from || 1)));
  mark.style.setProperty('--length', String((end - start) / (to - from || 1)));
  return element('span', { class: 'track', 'aria-hidden': 'true' }, mark);
}

function bodyOf({ node, start }: Step, { from }: Timeline, navigate: Navigate): HTMLElement {
  const { entry } = node;
  const { message, error, properties, categories } = entry;
  const isOwn = !node.children || entry.kind !== undefined;
  const facts = [dateTimeText(start), `+${readableDuration(start - from)}`, categories.join(', ')];
  return element(
    'div',
    'step-body',
    isOwn &&
      (message.length > 40 || message.includes('\n')) &&
      element('p', 'whole', wholeText(message)),
    isOwn && error && errorBlock(error),
    isOwn && properties && valueList(properties, navigate),
    element('p', 'facts', ...facts.map((fact) => element('span', {}, shortText(fact)))),
  );
}

/** Up and down go from step to step; right and left open and close one. */
function onKey(event: KeyboardEvent): void {
  const step = (event.target as Element).closest('details');
  if (!step || event.altKey) return;
  if (event.key === 'ArrowDown') step.nextElementSibling?.querySelector('summary')?.focus();
  else if (event.key === 'ArrowUp') step.previousElementSibling?.querySelector('summary')?.focus();
  else if (event.key === 'ArrowRight' || event.key === 'ArrowLeft')
    step.open = event.key === 'ArrowRight';
  else return;
  event.preventDefault();
}

/**
 * An activity's scopes and entries along its time. The innermost error with a stack starts open.
 */
export function waterfall(
  timeline: Timeline,
  state: WaterfallState,
  navigate: Navigate,
): HTMLElement {
  const { steps, from, to } = timeline;
  const failures = steps.filter(
    ({ node }) => node.entry.error?.stack && severityOf(node.entry) === 'error',
  );
  const openAtFirst = failures.findLast(({ node }) => !node.children || node.entry.kind);

  function draw(step: Step): HTMLElement {
    const { key, node, depth } = step;
    const { durationMs, service, kind } = node.entry;
    const summary = element(
      'summary',
      { 'data-key': key },
      element('span', 'text', ...labelOf(step, timeline)),
      element(
        'span',
        'duration',
        node.children && durationMs !== undefined && readableDuration(durationMs),
      ),
      trackOf(step, timeline),
    );
    const severity = node.children && kind === undefined ? 'ok' : severityOf(node.entry);
    const details = element(
      'details',
      `step ${node.children ? 'scope' : 'point'} ${severity}`,
      summary,
    );
    details.style.setProperty('--depth', String(Math.min(depth, MAX_INDENT)));
    const complete = (): void => {
      if (details.open && details.children.length === 1)
        details.append(bodyOf(step, timeline, navigate));
    };
    details.open = state.toggled.get(key) ?? step === openAtFirst;
    complete();
    details.addEventListener('toggle', () => {
      state.toggled.set(key, details.open);
      complete();
    });
    return colour(details, timeline, service);
  }

  function stepsFrom(first: number): HTMLElement[] {
    const end = state.pages * STEPS_PER_PAGE;
    const drawn = steps.slice(first, end).map(draw);
    if (steps.length <= end) return drawn;
    const showMore = (): void => {
      state.pages++;
      const next = stepsFrom(end);
      more.replaceWith(...next);
      next[0]?.querySelector('summary')?.focus();
    };
    const more = button(
      { class: 'more' },
      showMore,
      `Show more (${counted(steps.length - end, 'row')} left)`,
    );
    return [...drawn, more];
  }

  const ticks = ['0', readableDuration((to - from) / 2), readableDuration(to - from)];
  const axis = element(
    'div',
    { class: 'axis', 'aria-hidden': 'true' },
    element('span', {}, 'Scopes and entries'),
    element('span', 'duration', 'Duration'),
    element('span', 'ticks', ...ticks.map((tick) => element('span', {}, tick))),
  );
  const root = element('div', 'waterfall', axis, ...stepsFrom(0));
  root.addEventListener('keydown', onKey);
  return root;
}
