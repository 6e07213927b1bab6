/** The parts of an ioredis command that say what it does. */
export interface CommandText {
  readonly name: string;
  readonly args: readonly unknown[];
}

/** ioredis's `Command`, which knows where each command has its keys. */
export type CommandClass = new (name: string, args: string[]) => { getKeys(): unknown[] };

/** What all commands with one name share. */
interface CommandKind {
  /** The name in capitals. */
  readonly word: string;
  /** The one argument that a statement tells about. No other is ever shown. */
  readonly shows: 'subcommand' | 'key' | 'script key' | 'nothing';
}

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

const WITH_SUBCOMMAND = words(`ACL CLIENT CLUSTER COMMAND CONFIG FUNCTION HIMPORT LATENCY MEMORY
  MODULE OBJECT PUBSUB SCRIPT SENTINEL SLOWLOG XGROUP XINFO`);
const SCRIPTS = words('EVAL EVAL_RO EVALSHA EVALSHA_RO FCALL FCALL_RO');
const WITH_CHANNEL = words('PUBLISH SUBSCRIBE PSUBSCRIBE UNSUBSCRIBE PUNSUBSCRIBE');
const BLOCKING = words(`BLMOVE BLMOVEM BLMPOP BLPOP BRPOP BRPOPLPUSH BZMOVE BZMPOP BZPOPMAX BZPOPMIN
  WAIT WAITAOF`);

const NAME = /^[a-z][a-z_.-]{0,31}$/i;
const MAX_PREFIX_LENGTH = 32;
/** A word and a colon. A random id nearly always has a digit, or mixes its cases more than this. */
const PREFIX = /^(?:[a-z][a-z_-]*|[A-Z][A-Z_-]*|[A-Za-z][a-z]+(?:[A-Z][a-z]{2,}){0,3}):/;
const MAX_KINDS = 1000;

/** Describes commands without their values, as in `GET user:?`. */
export class RedisStatements {
  private readonly kinds = new Map<string, CommandKind>();

  constructor(private readonly Command: CommandClass) {}

  /** `keyPrefix` is the client's option. It is the same in every key, so it is skipped. */
  read({ name, args }: CommandText, keyPrefix: unknown): string {
    const { word, shows } = this.kindOf(name);
    if (shows === 'nothing' || args.length === 0) return word;
    if (shows === 'key') return `${word} ${keyShape(args[0], keyPrefix)}`;
    if (shows === 'script key') {
      return Number(args[1]) > 0 ? `${word} ${keyShape(args[2], keyPrefix)}` : word;
    }
    const subcommand = String(args[0]);
    return `${word} ${NAME.test(subcommand) ? subcommand.toUpperCase() : '?'}`;
  }

  /** Whether the command waits on purpose. */
  isBlocking({ name, args }: CommandText): boolean {
    const { word } = this.kindOf(name);
    if (word !== 'XREAD' && word !== 'XREADGROUP') return BLOCKING.has(word);
    return args.some((arg) => typeof arg === 'string' && /^block$/i.test(arg));
  }

  private kindOf(name: string): CommandKind {
    let kind = this.kinds.get(name);
    if (kind !== undefined) return kind;
    if (!NAME.test(name)) return { word: '?', shows: 'nothing' };
    const word = name.toUpperCase();
    if (this.kinds.size >= MAX_KINDS) this.kinds.clear();
    this.kinds.set(name, (kind = { word, shows: this.shownBy(word) }));
    return kind;
  }

  private shownBy(word: string): CommandKind['shows'] {
    if (WITH_SUBCOMMAND.has(word)) return 'subcommand';
    if (SCRIPTS.has(word)) return 'script key';
    if (WITH_CHANNEL.has(word)) return 'key';
    // It asks a command of its own, because `getKeys` changes one that has too few arguments.
    const sample = new this.Command(word.toLowerCase(), ['key', '0', '0', '0']);
    return sample.getKeys()[0] === 'key' ? 'key' : 'nothing';
  }
}

/** Keys often hold a session's id or a token, so only the first word is kept. */
function keyShape(key: unknown, keyPrefix: unknown): string {
  const skipped = typeof keyPrefix === 'string' ? keyPrefix : '';
  const end = skipped.length + MAX_PREFIX_LENGTH;
  const text = Buffer.isBuffer(key) ? key.toString('utf8', 0, end) : String(key);
  const start = text.startsWith(skipped) ? skipped.length : 0;
  return `${PREFIX.exec(text.slice(start, start + MAX_PREFIX_LENGTH))?.[0] ?? ''}?`;
}
