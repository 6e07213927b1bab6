import type { BatchLimit } from '../queue/backlog.js';
import type { TimeRange } from '../queue/delivery-counts.js';

const TIME = /^\{"time":"([^"]+)"/;

/** Returns the time of the entry in the first line of `text`, without parsing the line. */
export function timeOfLine(text: string | undefined): number | undefined {
  const time = Date.parse(TIME.exec(text?.slice(0, 64) ?? '')?.[1] ?? '');
  return Number.isNaN(time) ? undefined : time;
}

/** Returns the time range of the entries in some lines. A line without a time counts as now. */
export function timeRangeOfLines(lines: readonly string[]): TimeRange {
  let [from, to] = [Infinity, -Infinity];
  for (const line of lines) {
    const time = timeOfLine(line) ?? Date.now();
    [from, to] = [Math.min(from, time), Math.max(to, time)];
  }
  return { from, to };
}

/** Lines that are not on disk yet, as one text with a line break after each. */
export class LineBuffer {
  text = '';
  count = 0;

  add(line: string): void {
    this.text += `${line}\n`;
    this.count++;
  }

  /** Removes and returns the first lines that fit `limit`, which may be none. */
  shift({ entries, size }: BatchLimit): string[] {
    const { text } = this;
    const lines: string[] = [];
    let start = 0;
    for (let bytes = 0; lines.length < Math.min(entries, this.count);) {
      const line = text.slice(start, text.indexOf('\n', start));
      bytes += Buffer.byteLength(line) + 1;
      if (bytes > size) break;
      lines.push(line);
      start += line.length + 1;
    }
    this.text = text.slice(start);
    this.count -= lines.length;
    return lines;
  }

  at(index: number): string | undefined {
    if (index >= this.count) return undefined;
    let start = 0;
    for (let before = 0; before < index; before++) start = this.text.indexOf('\n', start) + 1;
    return this.text.slice(start, this.text.indexOf('\n', start));
  }

  /** Removes and returns every line. */
  shiftAll(): string[] {
    const lines = this.text.split('\n', this.count);
    this.clear();
    return lines;
  }

  unshift(lines: readonly string[]): void {
    if (lines.length === 0) return;
    this.text = `${lines.join('\n')}\n${this.text}`;
    this.count += lines.length;
  }

  clear(): void {
    this.text = '';
    this.count = 0;
  }
}
