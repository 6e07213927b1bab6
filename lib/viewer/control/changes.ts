import { randomUUID } from 'node:crypto';
import { makeCall } from '../../core/capture/call.js';
import { runInScope } from '../../core/scope/scope.js';
import type { Report } from '../../core/sinks/sink.js';
import type { LogWriter } from '../../core/writer/log-writer.js';
import { HttpError } from '../../serving/http-context.js';
import type { ViewerChange } from '../api-types.js';
import { describeEdit } from '../describe-edit.js';
import type { ChangeRequest } from './read-change.js';
import { type AppliedEdit, conflicts, ReversibleEdits } from './reversible-edits.js';

/** Who asked for a change. */
export interface Actor {
  readonly address: string | undefined;
  readonly user: string | number | undefined;
}

interface ActiveChange {
  readonly change: ViewerChange;
  readonly applied: AppliedEdit;
  readonly timer: NodeJS.Timeout | undefined;
}

type EndReason = 'expired' | 'undone' | 'replaced';

const MAX_CHANGES = 100;
const CATEGORIES = ['Logwright', 'Audit'];

/**
 * The changes made through the viewer: it applies them, ends them, and writes their audit entries.
 */
export class Changes {
  private readonly active = new Map<string, ActiveChange>();
  private readonly edits: ReversibleEdits;

  constructor(
    private readonly writer: LogWriter,
    private readonly report: Report,
  ) {
    this.edits = new ReversibleEdits(writer);
  }

  /** Oldest first. */
  list(): ViewerChange[] {
    return [...this.active.values()].map(({ change }) => change);
  }

  make({ edit, expiresIn }: ChangeRequest, by: Actor): ViewerChange {
    // A level with an expiry overrides earlier ones only until it expires.
    const replaces = expiresIn === undefined || edit.type === 'watch';
    const replaced = [...this.active.values()].filter(
      ({ change }) => replaces && conflicts(change, edit),
    );
    if (this.active.size - replaced.length >= MAX_CHANGES) {
      throw new HttpError(409, `${MAX_CHANGES} changes are in force; undo some first`);
    }
    for (const old of replaced) this.end(old, 'replaced', by);

    const applied = this.edits.apply(edit);
    const now = Date.now();
    const change: ViewerChange = {
      id: randomUUID(),
      ...edit,
      madeAt: new Date(now).toISOString(),
      expiresAt: expiresIn === undefined ? undefined : new Date(now + expiresIn).toISOString(),
    };
    // Outside the request's scope, which the timer would otherwise keep alive.
    const timer = runInScope(undefined, () =>
      expiresIn === undefined ? undefined : setTimeout(() => this.expire(made), expiresIn).unref(),
    );
    const made = { change, applied, timer };
    this.active.set(change.id, made);
    this.audit(describeEdit(edit), { action: 'made', change, by });
    return change;
  }

  undo(id: string, by: Actor): ViewerChange {
    const active = this.active.get(id);
    if (!active) throw new HttpError(404, 'There is no such change; it may have expired');
    this.end(active, 'undone', by);
    return active.change;
  }

  /** Stops the timers. Run-time changes end with the process. */
  close(): void {
    for (const { timer } of this.active.values()) clearTimeout(timer);
  }

  private expire(active: ActiveChange): void {
    try {
      this.end(active, 'expired', undefined);
    } catch (error) {
      this.report(`a change could not be taken back: ${describeEdit(active.change)}`, error);
    }
  }

  private end(
    { change, applied, timer }: ActiveChange,
    action: EndReason,
    by: Actor | undefined,
  ): void {
    clearTimeout(timer);
    this.active.delete(change.id);
    const reverted = this.edits.reverse(applied);
    this.audit(`${action}: ${describeEdit(change)}`, { action, change, reverted, by });
  }

  private audit(message: string, data: object): void {
    this.writer.pipeline.writeAlways(CATEGORIES, makeCall(message, [data]));
  }
}
