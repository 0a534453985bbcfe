import fc from 'fast-check';
import { expect, it } from 'vitest';
import { chunksOf } from '../../lib/embeddings/chunks.ts';
import { seeded } from '../support/random.ts';

const CHUNKING = { size: 800, overlap: 100 };

function writer(seed: number) {
  const random = seeded(seed);
  const upTo = (least, most) => least + Math.floor(random() * (most - least + 1));
  const word = () => Array.from({ length: upTo(2, 9) }, () => String.fromCharCode(upTo(97, 122))).join('');
  const sentence = () => `${Array.from({ length: upTo(4, 16) }, word).join(' ')}.`;
  const paragraph = (least, most) => Array.from({ length: upTo(least, most) }, sentence).join(' ');
  return { upTo, sentence, paragraph };
}

function added(before: string, after: string) {
  const had = new Set(chunksOf(before, CHUNKING));
  return chunksOf(after, CHUNKING).filter((chunk) => !had.has(chunk)).length;
}

it('a blank text has no chunk, and without `chunk` any other has one', () => {
  expect([chunksOf(''), chunksOf(' \n\t'), chunksOf(' \n', CHUNKING)]).toEqual([[], [], []]);
  expect(chunksOf(` ${'long '.repeat(1000)}`)).toEqual(['long '.repeat(1000).trim()]);
});

it('cuts at paragraphs, keeps a heading with its text, and overlaps only within a paragraph', () => {
  const text = `Tides\r\n\r\nThe moon pulls at the sea.\r\nIt rises twice a day. It falls twice too. Harbours keep a table of it. Sailors read that first.`;
  // These are stored, so they must not change.
  expect(chunksOf(text, { size: 64, overlap: 12 })).toMatchInlineSnapshot(`
    [
      "Tides

    The moon pulls at the sea.",
      "It rises twice a day. It falls twice too.",
      "twice too. Harbours keep a table of it.",
      "of it. Sailors read that first.",
    ]
  `);
});

it('a text without spaces is cut at its sentences', () => {
  expect(chunksOf('潮は一日に二度満ちる。'.repeat(9), { size: 40, overlap: 0 }).join('|')).toMatch(
    /^([^|]+。\|)+[^|]+。$/,
  );
});

it('any text is covered by well-formed chunks within the size', () => {
  const piece = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('. ', '\n', '\n\n', ' ', '。', '😀'.repeat(40)),
  );
  const property = fc.property(
    fc.array(piece, { size: 'medium' }),
    fc.integer({ min: 16, max: 90 }),
    (pieces, size) => {
      const text = pieces.join('');
      expect(chunksOf(text, { size, overlap: 0 }).join('').replace(/\s/g, '')).toBe(text.replace(/\s/g, ''));
      for (const chunk of chunksOf(text, { size, overlap: size >> 1 }))
        expect([chunk.length <= size, chunk.isWellFormed(), text.includes(chunk)]).toEqual([
          true,
          true,
          true,
        ]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it.for([
  ['one sentence', 1, 1],
  ['a few sentences', 2, 6],
  ['any length up to a chunk', 1, 8],
])('an edit of one paragraph in twenty, each of %s, changes at most three chunks', ([, least, most]) => {
  for (let seed = 1; seed <= 200; seed++) {
    const { upTo, paragraph } = writer(seed);
    const paragraphs = Array.from({ length: 20 }, () => paragraph(least, most));
    const edited = paragraphs.with(upTo(0, 19), paragraph(least, most));
    expect(added(paragraphs.join('\n\n'), edited.join('\n\n')), `seed ${seed}`).toBeLessThanOrEqual(3);
  }
});

it('an edit of one sentence in a long paragraph changes two chunks or so', () => {
  let changed = 0;
  for (let seed = 1; seed <= 50; seed++) {
    const { upTo, sentence } = writer(seed);
    const sentences = Array.from({ length: 200 }, sentence);
    changed += added(sentences.join(' '), sentences.with(upTo(0, 199), sentence()).join(' '));
  }
  expect(changed / 50).toBeLessThan(3);
});

it.each(['word ', 'The same. ', 'x', ' '])('a megabyte of %j is cut evenly', (unit) => {
  const chunks = chunksOf(`a${unit.repeat(1_000_000 / unit.length)}z`, CHUNKING);
  expect(chunks.length).toBeLessThan(1_000_000 / 300);
});
