import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import type { LogValue } from '../../../lib/core/entry/entry.js';
import { xmlElement } from '../../../lib/formatters/xml.js';
import { entry } from '../../formatters/entries.js';

function xpath(elements: string[], expression: string) {
  const input = `<log>${elements.join('\n')}</log>`;
  return execFileSync('xmllint', ['--xpath', expression, '-'], {
    input,
    encoding: 'utf8',
  }).trimEnd();
}

it('xmllint reads the xml format whatever the keys and characters', () => {
  const unit = fc.oneof(
    fc.integer({ min: 0, max: 0xff }),
    fc.constantFrom(0x2028, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xfffd, 0xfffe, 0xffff),
  );
  const text = fc.array(unit).map((codes) => String.fromCharCode(...codes));
  const elements = fc.sample(text, { seed: 3, numRuns: 1000 }).map((each) =>
    xmlElement(
      entry({
        message: each,
        categories: [each],
        service: each,
        properties: { [each]: [each, { [each]: each }] },
        error: { name: each, message: each, stack: each, cause: each },
      }),
    ),
  );
  expect(xpath(elements, 'count(/log/entry)')).toBe('1000');
});

it('xmllint gives back markup, line breaks and emoji as they were logged', () => {
  const message = '<a href="x">&amp;</a> ]]>\r\n\t😀';
  expect(xpath([xmlElement(entry({ message }))], 'string(//message)')).toBe(message);
});

it('xmllint reads an entry that nests deeper than it allows elements to', () => {
  let deep: LogValue = 'end';
  for (let depth = 0; depth < 300; depth++) deep = [deep];
  expect(xpath([xmlElement(entry({ properties: { deep } }))], 'count(//*[@type="json"])')).toBe(
    '1',
  );
});
