import { defineIndex, defineSync, field, transformer } from 'tailrace';
import * as z from 'zod';
import { first } from '../search/stories.ts';

const text = field.embedding(first.model, { chunk: { size: 24 } });
const stories = defineIndex('stories', { fields: { text } });
const pairs = defineIndex('pairs', { fields: { text, title: text } });
const common = { key: 'id', row: z.object({ text: z.string() }) } as const;

export default defineSync({
  transformers: [
    transformer('stories', { ...common, index: stories, document: (row) => row }),
    transformer('pairs', { ...common, index: pairs, document: ({ text }) => ({ text, title: 'a moon' }) }),
  ],
});
