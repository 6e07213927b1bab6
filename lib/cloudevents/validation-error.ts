/** One thing that is wrong with an event or a message. */
export interface Fault {
  /** An attribute's name, `data`, or `message` for the whole message. In a batch: `[2].id`. */
  readonly attribute: string;
  /** What is wrong, such as `is required`. */
  readonly message: string;
}

const MAX_FAULTS_IN_MESSAGE = 20;
const MAX_QUOTE_LENGTH = 60;

/** An event or a message is not valid, so trying again cannot help. `faults` lists all reasons. */
export class CloudEventValidationError extends Error {
  override readonly name = 'CloudEventValidationError';
  /** The input was over `maxBytes` or `maxEvents`, for which HTTP has the status 413. */
  readonly overLimit: boolean;

  constructor(
    readonly faults: readonly Fault[],
    options?: { cause?: unknown; overLimit?: boolean },
  ) {
    const listed = faults
      .slice(0, MAX_FAULTS_IN_MESSAGE)
      .map(({ attribute, message }) => `${printable(attribute)}: ${printable(message, 400)}`);
    if (faults.length > listed.length) listed.push(`and ${faults.length - listed.length} more`);
    super(`Not a valid CloudEvent: ${listed.join('; ')}`, options);
    this.overLimit = options?.overLimit ?? false;
  }
}

/** Creates an error with one fault. */
export function validationError(
  attribute: string,
  message: string,
  cause?: unknown,
): CloudEventValidationError {
  const options = cause === undefined ? undefined : { cause };
  return new CloudEventValidationError([{ attribute, message }], options);
}

/** Runs `work` and returns the faults of its validation error, if any. Rethrows other errors. */
export function faultsOf(work: () => unknown): readonly Fault[] {
  try {
    work();
    return [];
  } catch (error) {
    if (error instanceof CloudEventValidationError) return error.faults;
    throw error;
  }
}

/** Describes a value for an error message. The result is short and safe to print on a terminal. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return `"${printable(value)}"`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (ArrayBuffer.isView(value)) return 'binary data';
  return Array.isArray(value) ? 'a list' : 'an object';
}

/** Returns the message of any thrown value. */
export function reasonOf(error: unknown): string {
  return String(typeof error === 'object' && error && 'message' in error ? error.message : error);
}

function printable(text: string, maxLength = MAX_QUOTE_LENGTH): string {
  const cut = text.length > maxLength ? `${text.slice(0, maxLength)}...` : text;
  return cut.replace(
    /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
