import type { SinkContext } from '../../core/sinks/sink.js';

/**
 * The open queues of each writer that share a listener's name, oldest first.
 * There are two for a moment in a reconfiguration, which builds the new before it closes the old.
 */
export class QueueHandover<Queue> {
  private readonly lines = new WeakMap<object, Map<string, Queue[]>>();

  /** Adds a queue. The function that it gives removes it again, and gives the next newer one. */
  join(queue: Queue, context: SinkContext): () => Queue | undefined {
    const { writer } = context;
    const lines = this.lines.get(writer) ?? new Map<string, Queue[]>();
    const key = context.name.toLowerCase();
    const line = lines.get(key) ?? [];
    this.lines.set(writer, lines.set(key, line));
    line.push(queue);
    return () => {
      const index = line.indexOf(queue);
      line.splice(index, 1);
      if (line.length === 0) lines.delete(key);
      return line[index];
    };
  }
}
