import type { RawText } from './raw-text.js';

/** What one tool has put before a line. */
export interface Prefix {
  readonly text: RawText;
  /** Tells one program's lines from another's, where the tool mixes them. */
  readonly name: string;
  readonly time: string | undefined;
  /** Whether the line goes on in a later one. Only CRI says so. */
  readonly isPartial: boolean | undefined;
}

const CLOCK = String.raw`\d\d:\d\d:\d\d(?:[.,]\d{1,9})?`;
const ISO = String.raw`\d{4}-\d\d-\d\d[T ]${CLOCK}(?:Z| ?[+-]\d\d:?\d\d)?`;

/** The times of journalctl's short forms. The names of months and days follow the locale. */
const JOURNAL_TIME = [
  String.raw`(?<time>${ISO}|\d{10}\.\d{6})`,
  String.raw`[^ ]{1,16} {1,3}\d\d? ${CLOCK}`,
  String.raw`[^ ]{1,16} \d{4}-\d\d-\d\d ${CLOCK} [\w+-]{1,6}`,
  String.raw`\[ *\d+\.\d{6}[ <>*\d.]{0,32}\]`,
].join('|');

/**
 * Only known shapes count, so that a sentence which quotes an entry is not taken for that entry.
 * Each takes just its own last space, since the rest of a cut line may start with one.
 */
const SHAPES = [
  // CRI: the files of containerd and CRI-O
  String.raw`(?<time>${ISO}) (?<name>stdout|stderr) (?<tag>[PF])(?::[^ ]{0,64})?(?: |$)`,
  // kubectl logs --prefix
  String.raw`\[(?<name>pod/[^ \]]{1,512})\] `,
  // pm2 logs
  String.raw`(?<name>\d{1,6})\|[^|{]{1,256}\| `,
  // docker compose logs, docker service logs
  String.raw`(?<name>\w[\w.@-]{0,255}) {1,256}\| `,
  // journalctl, with or without the host
  String.raw`(?:${JOURNAL_TIME}) (?<name>(?:[\w.-]{1,255} )?[A-Za-z(/][\w.@/()\\-]{0,255}(?:\[[\w.]{1,32}\])?|(?:[\w.-]{1,255} )?\w{1,64}\[\d{1,10}\]): `,
  // docker logs -t, kubectl logs --timestamps, pm2 start --time
  String.raw`(?<time>${ISO}):? `,
  // pm2 logs --timestamp, and other values of its log_date_format
  String.raw`\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T _-]\d\d:\d\d[\d:.]{0,13}(?:Z| ?[+-]\d\d:?\d\d)?:? `,
  // pm2 logs --format
  String.raw`(?:timestamp=[^ ]{1,64} )?app=[^=]{1,256} (?<name>id=\d{1,6} type=\w{1,5}) message=`,
  // docker logs --details
  String.raw`[\w.%+~-]{1,256}=[\w.%+~=,-]{0,4096} (?=\{)`,
  // journalctl -o json-seq and -o json-sse
  String.raw`(?:\x1e|data: )(?=\{ ?"[A-Z_])`,
].map((shape) => new RegExp(`^(?:${shape})`));

/** The first prefix of a line, if it has one. */
export function prefixOf(line: RawText): Prefix | undefined {
  for (const shape of SHAPES) {
    const match = shape.exec(line);
    if (match === null) continue;
    const { name = '', time, tag } = match.groups ?? {};
    return { text: match[0], name, time, isPartial: tag === undefined ? undefined : tag === 'P' };
  }
  return undefined;
}

/** Docker stores a longer line in pieces of this many bytes. */
export const DOCKER_PIECE = 16 * 1024;

const DOCKER_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}(?:Z|[+-]\d\d:\d\d) /;

/** What follows a prefix. `docker logs -t` repeats the time before each piece of a long line. */
export function afterPrefix(line: RawText, prefix: Prefix): RawText {
  let rest = line.slice(prefix.text.length);
  if (rest.length <= DOCKER_PIECE || !DOCKER_TIME.test(prefix.text)) return rest;
  let whole = '';
  for (let time; (time = DOCKER_TIME.exec(rest.slice(DOCKER_PIECE)));) {
    whole += rest.slice(0, DOCKER_PIECE);
    rest = rest.slice(DOCKER_PIECE + time[0].length);
  }
  return whole + rest;
}
