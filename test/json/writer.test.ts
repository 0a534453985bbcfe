import fc from 'fast-check';
import { expect, it } from 'vitest';
import { JsonWriter } from '../../lib/json/writer.ts';

it('writes what JSON.stringify does, however little room it starts with', () => {
  const writer = new JsonWriter(4);
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' }));
  fc.assert(
    fc.property(text, text, (quoted, added) => {
      const bytes = Buffer.from(`<${quoted}>`);
      writer.clear();
      writer.add('[');
      writer.addQuoted(bytes, 1, bytes.length - 1);
      writer.add(`,${JSON.stringify(added)}]`);
      expect(writer.toString()).toBe(JSON.stringify([quoted, added]));
    }),
    { seed: 1, numRuns: 1_000 },
  );
});
