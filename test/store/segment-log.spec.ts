import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { listSegments, segmentPath } from '../../lib/store/segment-files.js';
import { SegmentLog } from '../../lib/store/segment-log.js';
import { program } from '../support/child.js';
import { numbered, runInShell } from '../support/local.js';
import { tempFolder } from '../support/temp.js';

const everything = (log: SegmentLog) => log.read(0, { records: Infinity, bytes: Infinity }).records;

function using<Result>(log: SegmentLog, work: (log: SegmentLog) => Result) {
  try {
    return work(log);
  } finally {
    log.close();
  }
}

describe('the segment log', () => {
  it('agrees with a list under any appends, reads, acknowledgements, removals, resizes and restarts', () => {
    const record = fc.nat(400).map((length) => 'é'.repeat(length % 7 === 0 ? length : length % 20));
    const step = fc.oneof(
      { weight: 3, arbitrary: fc.record({ append: fc.array(record, { maxLength: 30 }) }) },
      fc.record({ consume: fc.integer({ min: 1, max: 20 }) }),
      fc.record({ resize: fc.constantFrom(300, 2000, 50_000) }),
      fc.record({ removeLast: fc.integer({ min: 0, max: 40 }) }),
      fc.constant({ restart: true }),
    );
    const property = fc.property(fc.array(step, { minLength: 8, maxLength: 20 }), (steps) => {
      const folder = tempFolder();
      let maxSize = 2000;
      let log = SegmentLog.open(folder, maxSize);
      let model: string[] = [];
      for (const each of steps) {
        if ('append' in each) {
          const records = each.append.map((text, index) => `${log.end + index}${text}`);
          const fitting = records.filter((text) => Buffer.byteLength(text) < maxSize);
          const { written, oversized, evicted, error } = log.append(records);
          expect([written, error]).toEqual([fitting.length, undefined]);
          expect(records.filter((_, index) => !oversized.includes(index))).toEqual(fitting);
          model = [...model, ...fitting].slice(evicted);
        } else if ('consume' in each) {
          const { records, next } = log.read(undefined, { records: each.consume });
          expect(records).toEqual(model.splice(0, each.consume));
          log.acknowledge(next);
        } else if ('removeLast' in each) {
          const count = Math.min(each.removeLast, model.length);
          expect(log.removeLast(count)).toBe(count);
          model.length -= count;
        } else if ('resize' in each) {
          model.splice(0, log.resize((maxSize = each.resize)));
        } else {
          log.close();
          log = SegmentLog.open(folder, maxSize);
        }
        const sizes = listSegments(folder).map(
          (first) => fs.statSync(segmentPath(folder, first)).size,
        );
        expect(sizes.reduce((sum, size) => sum + size, 0)).toBe(log.size);
        expect(log.size).toBeLessThanOrEqual(maxSize);
        expect([everything(log), log.end - log.start]).toEqual([model, model.length]);
      }
      log.close();
    });
    fc.assert(property, { seed: 11, numRuns: 25 });
  });

  it('loses only the torn record, wherever a crash cuts the last segment', () => {
    const text = 'one\ntwö\nthree\n';
    for (let cut = 0; cut <= Buffer.byteLength(text); cut++) {
      const folder = tempFolder();
      const left = Buffer.from(text).subarray(0, cut);
      fs.writeFileSync(segmentPath(folder, 5), left);
      using(SegmentLog.open(folder, 1000), (log) => {
        log.append(['next']);
        expect(everything(log)).toEqual([...left.toString().split('\n').slice(0, -1), 'next']);
      });
    }
  });

  it('repeats nothing after a crash in the middle of a shrink', () => {
    const folder = tempFolder();
    fs.writeFileSync(segmentPath(folder, 0), 'a\nb\nc\n');
    fs.writeFileSync(segmentPath(folder, 2), 'c\n');
    expect(using(SegmentLog.open(folder, 1000), everything)).toEqual(['a', 'b', 'c']);
  });

  it('bounds a read by bytes, but always returns one record, however long', () => {
    using(SegmentLog.open(tempFolder(), 1e9), (log) => {
      log.append(['a', 'b', 'c'.repeat(20_000_000), 'd']);
      expect(log.read(0, { bytes: 4 })).toEqual({ records: ['a', 'b'], first: 0, next: 2 });
      expect(log.read(2, { bytes: 4 }).records.map(({ length }) => length)).toEqual([20_000_000]);
    });
  });

  it('deletes consumed segments, and itself but no other file', () => {
    const folder = tempFolder();
    fs.writeFileSync(join(folder, 'notes.txt'), '');
    const log = SegmentLog.open(folder, 1600);
    log.append(numbered(300));
    log.acknowledge(log.end);
    expect(listSegments(folder)).toHaveLength(1);
    log.destroy();
    expect(fs.readdirSync(folder)).toEqual(['notes.txt']);
    expect(log.append(['late'])).toMatchObject({ written: 0, error: expect.anything() });
  });

  it('keeps whole records and a true count when the disk fills', async () => {
    const main = program(`
      import { SegmentLog } from './lib/store/segment-log.js';
      const log = SegmentLog.open(process.argv[2], 1e9);
      const { written, error } = log.append(Array.from({ length: 5000 }, (_, i) => String(i)));
      console.log(JSON.stringify({ written, code: error.code }));
    `);
    const folder = tempFolder();
    const { written, code } = JSON.parse(
      (await runInShell('ulimit -f 8; exec "$@"', main, folder)).stdout,
    );
    expect(code).toBe('EFBIG');
    expect(fs.readFileSync(segmentPath(folder, 0), 'utf8')).toBe(
      `${numbered(written).join('\n')}\n`,
    );
  });
});
