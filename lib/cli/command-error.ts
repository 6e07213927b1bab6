/** The exit statuses. */
export const EXIT = {
  ok: 0,
  /** The command ran, and its answer is no: nothing matched, or the file is not valid. */
  negative: 1,
  usage: 2,
  /** An input could not be read, or not to its end; or the output could not be written. */
  unreadable: 3,
  /** A bug in the command itself. */
  internal: 70,
  interrupted: 130,
} as const;

/** Ends the command with a message for a person, and no stack. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly status: number = EXIT.usage,
  ) {
    super(message);
  }
}

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission to read it is denied',
  Z_BUF_ERROR: 'the gzip archive is cut short',
  Z_DATA_ERROR: 'the gzip archive is damaged',
};

/** Why a file could not be read, in plain words. */
export function reasonOf(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return REASONS[code] ?? message;
}
