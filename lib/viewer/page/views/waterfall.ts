import { readableDuration } from '../../../formatters/pretty/duration.js';
import { type Fold, foldFacts, isFold, stretchesOf } from '../../../formatters/repeats.js';
import { closedRequest } from '../../../formatters/request.js';
import { startOf } from '../../../formatters/scope-tree.js';
import { button, type Child, element } from '../dom.js';
import { counted, dateTimeText, numberText } from '../format.js';
import { severityOf } from '../model/activity.js';
import { type Step, stepsOf, type Timeline } from '../model/timeline.js';
import type { Navigate } from '../model/url-state.js';
import {
  errorBlock,
  propertyList,
  repeatedList,
  statementInMessage,
  wholeText,
} from './entry-details.js';
import { callTag, entrySummary, flag, flagsOf, levelBadge, shortText } from './rows.js';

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
/** A fold's bar has at most this many pieces, however many repeats it holds. */
const MAX_PIECES = 150;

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

/** The count and the flag come first, where a long statement cannot push them out of sight. */
function foldLabel(fold: Fold, chip: Child): Child[] {
  const { members, first, name, runs } = fold;
  return [
    element('span', 'times', `×${numberText(members.length)}`),
    runs !== undefined && flag('likely N+1'),
    first.children ? callTag(first.entry) : levelBadge(first.entry),
    element('bdi', first.children ? 'name' : {}, shortText(name)),
    chip,
    element('span', 'gist', foldFacts(fold).join(', ')),
  ];
}

function labelOf({ row, node, changesService }: Step, timeline: Timeline): Child[] {
  const { entry } = node;
  const chip =
    changesService &&
    timeline.services.length > 1 &&
    entry.service &&
    serviceChip(timeline, entry.service);
  if (isFold(row)) return foldLabel(row, chip);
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
  const name = element('bdi', 'name', shortText(entry.message));
  const tag = callTag(entry);
  const label = tag ? [...flagsOf(entry), tag, name] : [name, ...flagsOf(entry)];
  return [...label, chip, element('bdi', 'gist', note)];
}

function trackOf({ row, node }: Step, { from, to }: Timeline): HTMLElement {
  const isOpen = node.children && node.entry.kind !== 'stop';
  const whole = to - from || 1;
  const marks = stretchesOf(row, whole / MAX_PIECES).map(([start, end]) => {
    const mark = element('span', node.children ? `bar${isOpen ? ' open' : ''}` : 'dot');
    mark.style.setProperty('--at', String((start - from) / whole));
    mark.style.setProperty('--length', String((end - start) / whole));
    return mark;
  });
  return element('span', { class: 'track', 'aria-hidden': 'true' }, ...marks);
}

function factsOf(facts: readonly string[]): HTMLElement {
  return element('p', 'facts', ...facts.map((fact) => element('span', {}, shortText(fact))));
}

function foldBody(fold: Fold): HTMLElement {
  const { members, first, durationMs } = fold;
  const statement = statementInMessage(first.entry);
  const mean =
    durationMs === undefined ? [] : [`average ${readableDuration(durationMs / members.length)}`];
  return element(
    'div',
    'step-body',
    statement && element('p', 'whole', wholeText(statement)),
    factsOf([counted(members.length, 'time'), ...foldFacts(fold), ...mean]),
  );
}

function bodyOf({ row, node }: Step, { from }: Timeline, navigate: Navigate): HTMLElement {
  if (isFold(row)) return foldBody(row);
  const { entry } = node;
  const { message, error, categories } = entry;
  const isOwn = !node.children || entry.kind !== undefined;
  const isLong = message.length > 40 || message.includes('\n');
  const text = statementInMessage(entry) ?? (isLong && message);
  const start = startOf(node);
  return element(
    'div',
    'step-body',
    isOwn && text && element('p', 'whole', wholeText(text)),
    isOwn && error && errorBlock(error),
    isOwn && repeatedList(entry),
    isOwn && propertyList(entry, navigate),
    factsOf([dateTimeText(start), `+${readableDuration(start - from)}`, categories.join(', ')]),
  );
}

/** Up and down go from step to step; right and left open and close one. */
function onKey(event: KeyboardEvent): void {
  const step = (event.target as Element).closest('details');
  if (!step || event.altKey) return;
  if (event.key === 'ArrowDown') step.nextElementSibling?.querySelector('summary')?.focus();
  else if (event.key === 'ArrowUp') step.previousElementSibling?.querySelector('summary')?.focus();
  else if (event.key !== 'ArrowRight' && event.key !== 'ArrowLeft') return;
  else if (step.open !== (event.key === 'ArrowRight')) step.querySelector('summary')?.click();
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
  const { from, to } = timeline;
  let steps = stepsOf(timeline, state.toggled);
  const failures = steps.filter(
    ({ node }) => node.entry.error?.stack && severityOf(node.entry) === 'error',
  );
  const openAtFirst = failures.findLast(({ node }) => !node.children || node.entry.kind);

  function draw(step: Step): HTMLElement {
    const { key, row, node, depth } = step;
    const { service, kind } = node.entry;
    const { durationMs } = isFold(row) ? row : node.entry;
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
      `step ${node.children ? 'scope' : 'point'} ${severity}${isFold(row) ? ' fold' : ''}`,
      summary,
    );
    details.style.setProperty('--depth', String(Math.min(depth, MAX_INDENT)));
    const complete = (): void => {
      if (details.open && details.children.length === 1)
        details.append(bodyOf(step, timeline, navigate));
    };
    details.open = state.toggled.get(key) ?? key === openAtFirst?.key;
    complete();
    details.addEventListener('toggle', () => {
      state.toggled.set(key, details.open);
      complete();
    });
    if (isFold(row)) {
      // The `toggle` event comes later, and the next key may need the new rows before it.
      summary.addEventListener('click', () => {
        state.toggled.set(key, !details.open);
        redrawAfter(details, key);
      });
    }
    return colour(details, timeline, service);
  }

  function redrawAfter(fold: HTMLElement, key: string): void {
    steps = stepsOf(timeline, state.toggled);
    while (fold.nextSibling) fold.nextSibling.remove();
    fold.after(...stepsFrom(steps.findIndex((step) => step.key === key) + 1));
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
