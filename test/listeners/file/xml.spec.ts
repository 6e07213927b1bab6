import { describe, expect, it } from '@jest/globals';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { root } from '../../support/child.js';
import { linesByFile, textOf, writerWith } from '../../support/local.js';
import { linesOf, tempFolder } from '../../support/temp.js';

const fixture = join(root, 'test/fixtures/formats/v1/xml');
const messages = (path: string) =>
  linesOf(textOf(path)).map(
    (line) => /^<entry .*<message>(.*)<\/message>.*<\/entry>$/.exec(line)?.[1],
  );

function open(settings = {}, folder = tempFolder()) {
  const path = join(folder, 'app.xml');
  return { ...writerWith({ type: 'xml', path, ...settings }), folder, path };
}

describe('the xml listener', () => {
  it('writes the version 1 document, and appends to the file that it names', () => {
    const { writer, path } = open();
    writer.fatal('a < b');
    expect(textOf(path)).toBe(textOf(join(fixture, 'app.xml')));
    expect(messages(`${path}.entries`)).toEqual(['a &lt; b']);
  });

  it('goes on with a version 1 log, cutting off the element that a crash tore', () => {
    const folder = tempFolder();
    fs.cpSync(fixture, folder, { recursive: true });
    fs.appendFileSync(join(folder, 'app.xml.entries'), '<entry time="20');
    const { writer, path } = open({}, folder);
    writer.fatal('new');
    expect(messages(`${path}.entries`)).toEqual(['kept', 'new']);
  });

  it('writes a deleted document again', () => {
    const { writer, path } = open();
    fs.rmSync(path);
    writer.fatal('a');
    expect(textOf(path)).toContain('"app.xml.entries"');
  });

  it('refuses to overwrite some other document', () => {
    const folder = tempFolder();
    fs.writeFileSync(join(folder, 'app.xml'), '<beans/>');
    expect(() => open({}, folder)).toThrow(/listeners\.out\.path: .*something other than/);
    expect(linesByFile(folder)).toEqual({ 'app.xml': ['<beans/>'] });
  });

  it('refuses a log of a later format by its version, and leaves it alone', () => {
    const folder = tempFolder();
    const newer = textOf(join(fixture, 'app.xml')).replace('<log version="1"', '<log version="2"');
    fs.writeFileSync(join(folder, 'app.xml'), newer);
    expect(() => open({}, folder)).toThrow('format version 2, but this release writes version 1');
    expect(linesByFile(folder)).toEqual({ 'app.xml': linesOf(newer) });
  });

  it('rolls into pairs, which retention counts as one', async () => {
    const { writer, folder } = open({ roll: { when: () => true, keep: 1, pattern: 'yyyy' } });
    for (const message of ['a', 'b', 'c']) writer.info(message);
    await writer.close();
    const [archive, ...rest] = Object.keys(linesByFile(folder));
    expect(rest).toEqual([`${archive}.entries`, 'app.xml', 'app.xml.entries']);
    expect(textOf(join(folder, archive!))).toContain(`"${archive}.entries"`);
    expect(messages(join(folder, `${archive}.entries`))).toEqual(['b']);
  });
});
