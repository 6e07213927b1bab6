import type { Level } from '../../core/entry/levels.js';

/** Colours text that is already safe to print. */
export type Paint = (text: string) => string;

/** The sixteen standard colours only, so that the terminal's theme keeps them readable. */
export interface Palette {
  readonly dim: Paint;
  readonly bold: Paint;
  readonly red: Paint;
  readonly green: Paint;
  readonly yellow: Paint;
  readonly cyan: Paint;
  readonly level: Readonly<Record<Level, Paint>>;
  /** Colours text by `id` alone, so that interleaved activities can be told apart. */
  readonly byId: (id: string, text: string) => string;
}

/** Whether output should be coloured. `FORCE_COLOR` overrides `NO_COLOR`, as it does in Node. */
export function wantsColour(isTerminal: boolean, env: NodeJS.ProcessEnv = process.env): boolean {
  const { FORCE_COLOR: forced, NO_COLOR: refused, TERM: terminal } = env;
  if (forced) return forced !== '0' && forced !== 'false';
  return isTerminal && !refused && terminal !== 'dumb';
}

/** Returns a palette that colours text, or one that leaves it unchanged. */
export function paletteOf(colour: boolean): Palette {
  const paint = (code: string): Paint =>
    colour ? (text) => `\x1b[${code}m${text}\x1b[0m` : (text) => text;
  const [dim, red, green, yellow, cyan] = [
    paint('2'),
    paint('31'),
    paint('32'),
    paint('33'),
    paint('36'),
  ];
  // Neither red nor yellow, which mean trouble.
  const ids = ['32', '34', '35', '36', '92', '94', '95', '96'].map(paint);
  return {
    dim,
    bold: paint('1'),
    red,
    green,
    yellow,
    cyan,
    level: {
      verbose: dim,
      debug: paint('34'),
      info: green,
      warn: paint('1;33'),
      error: paint('1;31'),
      fatal: paint('1;97;41'),
      audit: paint('1;35'),
    },
    byId: (id, text) => (ids[parseInt(id.slice(-2), 16) % ids.length] ?? dim)(text),
  };
}
