import type { OptionsInForce } from '../../config/options/logging-options.js';
import type { LogWriter } from '../../core/writer/log-writer.js';
import { isEqual } from '../../schema/plain-data.js';
import type { ViewerEdit } from '../api-types.js';

/** An edit that has been made, with what it takes to reverse it. */
export interface AppliedEdit {
  readonly edit: ViewerEdit;
  readonly path: readonly string[];
  /** The writer's run-time change of that setting before the edit, and after it. */
  before: unknown;
  readonly after: unknown;
}

/** The setting that an edit changes. */
function pathOf(edit: ViewerEdit): string[] {
  if (edit.type !== 'level') return [edit.type];
  return edit.category === undefined ? ['level'] : ['levels', edit.category];
}

/** Whether two edits conflict: they change the same setting, or watch the same value. */
export function conflicts(left: ViewerEdit, right: ViewerEdit): boolean {
  const subject = (edit: ViewerEdit): string =>
    edit.type === 'watch'
      ? JSON.stringify([edit.property, edit.value])
      : pathOf(edit).join('.').toLowerCase();
  return subject(left) === subject(right);
}

function ruleOf({
  property,
  value,
  level,
}: ViewerEdit & { type: 'watch' }): OptionsInForce['watch'][0] {
  return { property, values: [value], level };
}

function change(options: OptionsInForce, edit: ViewerEdit): void {
  if (edit.type === 'enabled') options.enabled = edit.enabled;
  else if (edit.type === 'watch') {
    if (!options.watch.some((rule) => isEqual(rule, ruleOf(edit))))
      options.watch.push(ruleOf(edit));
  } else if (edit.category === undefined) options.level = edit.level;
  else options.levels = { ...options.levels, [edit.category]: edit.level };
}

/**
 * Makes edits through `writer.configure`, and reverses them in any order. Setting the old value
 * again is not enough: that would be a run-time change too, and would hide later edits of the
 * config file.
 */
export class ReversibleEdits {
  private readonly applied: AppliedEdit[] = [];

  constructor(private readonly writer: LogWriter) {}

  /** Throws, and changes nothing, if the writer refuses the edit. */
  apply(edit: ViewerEdit): AppliedEdit {
    const { optionsManager } = this.writer;
    const path = pathOf(edit);
    const before = optionsManager.changeAt(path);
    this.writer.configure((options) => change(options, edit));
    const applied = { edit, path, before, after: optionsManager.changeAt(path) };
    this.applied.push(applied);
    return applied;
  }

  /** Reverses an edit without undoing any later change. Returns whether the options changed. */
  reverse(applied: AppliedEdit): boolean {
    const { edit, path, before, after } = applied;
    const { optionsManager } = this.writer;
    const later = this.applied.splice(this.applied.indexOf(applied)).slice(1);
    this.applied.push(...later);
    if (before === after) return false;

    const next = later.find((each) => each.before === after && conflicts(each.edit, edit));
    if (next && edit.type !== 'watch') {
      // That edit was made after this one, so reversing it must restore the value from before both.
      next.before = before;
      return false;
    }
    if (optionsManager.changeAt(path) === after) {
      optionsManager.restore(path, before);
      return true;
    }
    if (edit.type !== 'watch') return false;
    const others = this.writer.options.watch.filter((rule) => !isEqual(rule, ruleOf(edit)));
    if (others.length === this.writer.options.watch.length) return false;
    this.writer.configure((options) => {
      options.watch = options.watch.filter((rule) => !isEqual(rule, ruleOf(edit)));
    });
    return true;
  }
}
