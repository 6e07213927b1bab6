import { endOfString, QUOTE } from '../core/entry/nesting.js';
import { HttpError } from '../serving/http-context.js';

/** Enough for any one entry within the default `limits.entrySize`. */
const MIN_CONTAINERS = 150_000;
const BYTES_PER_CONTAINER = 32;

/**
 * Limits the number of arrays and objects that are parsed from one body. Each takes about 60 bytes
 * of heap and only two bytes of text, so a limit on depth alone does not limit memory.
 */
export class ParseBudget {
  private readonly limit: number;
  private spent = 0;

  constructor(maxBodySize: number) {
    this.limit = Math.max(Math.floor(maxBodySize / BYTES_PER_CONTAINER), MIN_CONTAINERS);
  }

  /** Returns the number of arrays and objects in `json`, or throws a 413 if they do not fit. */
  check(json: string): number {
    const count = countContainers(json);
    if (this.spent + count <= this.limit) return count;
    throw new HttpError(413, `The body holds over ${this.limit} arrays and objects`);
  }

  /** Like `check`, and also counts them against the limit. For a body that has several texts. */
  spend(json: string): void {
    this.spent += this.check(json);
  }
}

function countContainers(json: string): number {
  let count = 0;
  for (let index = 0; index < json.length; index++) {
    const code = json.charCodeAt(index);
    if (code === QUOTE) {
      index = endOfString(json, index);
    } else if (code === 0x5b || code === 0x7b) {
      count++;
    }
  }
  return count;
}
