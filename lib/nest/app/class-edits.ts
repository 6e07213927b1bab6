type Undo = () => void;

/** The active edits, by target and by name. Apps in one process may share a class. */
const activeEdits = new WeakMap<object, Map<string, { users: number; readonly undo: Undo }>>();

/**
 * The edits that one app has made to classes. Each lasts until the last app that needs it closes.
 */
export class ClassEdits {
  private readonly releases: Undo[] = [];

  /** Calls `edit` unless `target` already has an edit of this name. `edit` returns its undo. */
  add(target: object, name: string, edit: () => Undo): void {
    const edits = activeEdits.get(target) ?? new Map<string, { users: number; undo: Undo }>();
    const shared = edits.get(name) ?? { users: 0, undo: edit() };
    activeEdits.set(target, edits.set(name, shared));
    shared.users++;
    this.releases.push(() => {
      if (--shared.users > 0) return;
      edits.delete(name);
      shared.undo();
    });
  }

  undoAll(): void {
    for (const release of this.releases.splice(0)) release();
  }
}
