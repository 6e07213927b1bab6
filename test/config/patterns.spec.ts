import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { createLogWriter } from '../../lib/config/create-log-writer.js';
import { patternProblem } from '../../lib/config/patterns/pattern-cost.js';

describe('a redaction pattern', () => {
  it.each([
    /sk_live_\w+/i,
    /sk_[a-z_]{20,}/,
    /Bearer\s+\S+/,
    /\b\d{3}-\d{2}-\d{4}\b/,
    /\b(?:\d[ -]?){13,19}\b/,
    /\b(?:\d{1,3}\.){3}\d{1,3}\b/,
    /[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63})+/,
    /[\w.+-]{1,64}@[\w.-]{1,255}\.[a-z]{2,24}/i,
    /(?<![\w.+-])[\w.+-]+@[\w-]+(?:\.[\w-]+)+/,
    /\b\w+@\w+/,
    /^\w+:/,
    /\d+/,
    /[\w\s]{0,200};/,
    /[\w.]{1,64}@[\w.]+/,
    /BEGIN[\s\S]{0,8192}?END/,
    /(?<=pin\s{0,8}=)\d+/,
    /(a+)+/,
    /"pin":"[^"]*"/,
    /(?<=password=)[^&\s]+/,
    /(?<![\w-])eyJ[\w-]+\.[\w-]+\.[\w-]+/,
    /-----BEGIN [A-Z ]{1,30}-----[\s\S]{0,8192}?-----END/,
    /AKIA[0-9A-Z]{16}|gh[pousr]_[A-Za-z0-9]{36}|xox[abp]-[\w-]+/,
    /\b[a-f0-9]{64}\b/,
    /\p{Lu}{2}\d{2}[\p{L}\d]{11,30}/u,
    /[\]\\[]x{|[^]/,
  ])('%s is accepted', (pattern) => {
    expect(patternProblem(pattern)).toBeUndefined();
  });

  it.each<[RegExp, string]>([
    [/^(a+)+b/, 'in several ways'],
    [/^(a|a)*b/, 'in several ways'],
    [/^(\w+\s?)*$/, 'in several ways'],
    [/^(a|A)+b/i, 'in several ways'],
    [/(a{1,30}){1,30}b/, 'in several ways'],
    [/(?:a?){22}a{22}/, 'in several ways'],
    [/(a|a){40}b/, 'in several ways'],
    [/[\w.+-]+@[\w-]+\.[\w.]+/, 'give it a bound'],
    [/\b[\w.]+@/, 'give it a bound'],
    [/\s+$/, 'give it a bound'],
    [/.*secret/, 'give it a bound'],
    [/eyJ[\w-]+\.[\w-]+/, 'give it a bound'],
    [/BEGIN[\s\S]*?END/, 'give it a bound'],
    [/a(?:.*b)?/, 'give it a bound'],
    [/[\u0531-\u0556]+:/, 'give it a bound'],
    [/\p{Script=Cyrillic}+:/u, 'give it a bound'],
    [/\p{Script=Thai}+:/u, 'give it a bound'],
    [/^\d+\d+x/, 'two repeats'],
    [/^x.*=.*;/, 'two repeats'],
    [/.{0,500}.{0,500}x/, 'lower the bounds'],
    [/\w{1,99999}@/, 'lower the bounds'],
    [/a(?=.*b)/, 'lookahead'],
    [/(["'])x\1/, 'backreference'],
  ])('%s is refused: %s', (pattern, reason) => {
    expect(patternProblem(pattern)).toContain(reason);
  });

  it('stops the boot with its path, in code or as text', () => {
    expect(() => createLogWriter({ redact: { patterns: [/a/, '\\w+@'] } })).toThrow(
      /^redact\.patterns\[1\]: \/\\w\+@\/ can take time .* as in \\w\{1,64\}@/,
    );
    expect(() => createLogWriter({ redact: { patterns: '(' } })).toThrow(
      'redact.patterns[0]: "(" is not a regular expression: unterminated group',
    );
  });

  it('is refused, not studied for ever, when it is huge', () => {
    for (const source of ['a'.repeat(5000), '(((a{24}){24}){24}){24}', '(?:|)'.repeat(300) + 'a']) {
      expect(patternProblem(new RegExp(source))).toContain('cannot be shown');
    }
  });

  it('gets an answer, whatever the engine accepts', () => {
    const pieces = [
      '(',
      ')',
      '(?:',
      '(?<n>',
      '(?=',
      '(?<!',
      '[',
      ']',
      '[^',
      '{2}',
      '{',
      '}',
      '\\',
      'c',
      'u',
      'x',
      '0',
      '*',
      '+',
      '?',
      '|',
      '^',
      '$',
      '-',
      '.',
      '😀',
      '\\p{L}',
    ];
    const sources = fc.array(fc.constantFrom(...pieces), { maxLength: 9, size: 'max' });
    fc.assert(
      fc.property(sources, fc.constantFrom('', 'i', 'u', 'v', 'ms'), (parts, flags) => {
        let pattern: RegExp;
        try {
          pattern = new RegExp(parts.join(''), flags);
        } catch {
          return;
        }
        expect(patternProblem(pattern) ?? 'can').toMatch(/^can/);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  it('that is accepted takes a backtracking search linear steps on repeated text', () => {
    let accepted = 0;
    fc.assert(
      fc.property(shapes, (shape) => {
        if (patternProblem(new RegExp(shape.source)) !== undefined) return;
        accepted++;
        for (const unit of ['a', 'b', ' ', 'ab', 'a ', 'b ', 'aab', 'ab ']) {
          for (const lead of ['', 'a', 'b', ' ']) {
            const steps = (count: number) =>
              searchSteps(shape.match, `${lead}${unit.repeat(count)}!`);
            // Three times the text: linear work triples, quadratic work grows ninefold.
            if (steps(60) > 4.5 * steps(20))
              throw new Error(`/${shape.source}/ on "${lead}", "${unit}"`);
          }
        }
      }),
      { seed: 2, numRuns: 300 },
    );
    expect(accepted).toBeGreaterThan(100);
  });
});

/** A model of a backtracking engine that counts its steps, so that no test depends on a clock. */
type Run = { text: string; steps: number };
type Match = (run: Run, index: number, next: (index: number) => boolean) => boolean;
type Shape = { source: string; match: Match };

function searchSteps(match: Match, text: string) {
  const run = { text, steps: 0 };
  for (let start = 0; start <= text.length; start++) {
    run.steps++;
    match(run, start, (end) => ((start = Math.max(start, end - 1)), true));
  }
  return run.steps;
}

function leaf(source: string, width: number): Shape {
  const test = new RegExp(source, 'y');
  const match: Match = (run, index, next) => {
    if (++run.steps > 1e6) throw new Error('The search ran away');
    test.lastIndex = index;
    return test.test(run.text) && next(index + width);
  };
  return { source, match };
}

function repeated(body: Shape, [min, max]: number[], lazy: boolean): Shape {
  const turn =
    (count: number): Match =>
    (run, index, next) => {
      const more = () =>
        count < max! &&
        body.match(
          run,
          index,
          (end) => (end > index || count < min!) && turn(count + 1)(run, end, next),
        );
      if (count < min!) return more();
      return lazy ? next(index) || more() : more() || next(index);
    };
  const source = `(?:${body.source}){${min},${max === Infinity ? '' : max}}${lazy ? '?' : ''}`;
  return { source, match: turn(0) };
}

const shapes = fc.letrec<{ shape: Shape }>((tie) => ({
  shape: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(
      ...['a', 'b', ' ', '[ab]', '[^a]', '.'].map((each) => leaf(each, 1)),
      ...['^', '$', '\\b', '(?<!a)', '(?=b)'].map((each) => leaf(each, 0)),
    ),
    {
      weight: 2,
      arbitrary: fc.tuple(tie('shape'), tie('shape')).map(([left, right]): Shape => ({
        source: left.source + right.source,
        match: (run, index, next) => left.match(run, index, (end) => right.match(run, end, next)),
      })),
    },
    fc.tuple(tie('shape'), tie('shape')).map(([left, right]): Shape => ({
      source: `(?:${left.source}|${right.source})`,
      match: (run, index, next) => left.match(run, index, next) || right.match(run, index, next),
    })),
    {
      weight: 2,
      arbitrary: fc
        .tuple(
          tie('shape'),
          fc.constantFrom([0, Infinity], [1, Infinity], [0, 1], [2, Infinity]),
          fc.boolean(),
        )
        .map((parts) => repeated(...parts)),
    },
  ),
})).shape;
