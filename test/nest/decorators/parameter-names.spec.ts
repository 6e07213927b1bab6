import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { parameterNames } from '../../../lib/nest/decorators/parameter-names.js';

describe('parameterNames', () => {
  it.each([
    ['login(user, password) {}', ['user', 'password']],
    ['async *list() {}', []],
    ['function (größe,\n $b,\n) {}', ['größe', '$b']],
    ['f({ a, b }, [c, d], e = g(1, ")"), ...rest) {}', [undefined, undefined, 'e', undefined]],
    ['f(a, /* b, */ c) {}', ['a']],
    ['f(a = `${1},`, b) {}', []],
    ['["a(b,"](c) {}', []],
    ['a => f(b, c)', []],
  ])('reads %j', (source, names) => {
    expect(parameterNames(source)).toEqual(names);
  });

  it('never gives a name in the wrong place', () => {
    const forms = [
      '',
      ' = 1',
      " = ',)\\''",
      ' = [1, 2]',
      ' = { a: (1, 2) }',
      ' = /,/',
      ' = `,`',
      ' /* , */',
      ' = (x, y) => x',
    ];
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...forms)), (endings) => {
        const names = parameterNames(
          `f(${endings.map((ending, n) => `p${n}${ending}`).join()}) {}`,
        );
        expect(names).toEqual(endings.slice(0, names.length).map((_, n) => `p${n}`));
        if (!/[/`]/.test(endings.join())) expect(names).toHaveLength(endings.length);
      }),
      { seed: 20_261 },
    );
  });

  it('takes linear time on hostile text', () => {
    expect(parameterNames(`f(${'('.repeat(2_000_000)}`)).toEqual([]);
    expect(parameterNames(`f(${'a'.repeat(1_000_000)}${' '.repeat(1_000_000)}!)`)).toEqual([
      undefined,
    ]);
  });
});
