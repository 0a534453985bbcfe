import * as z from 'zod';
import { column, defineIndex, defineSync, field, transformer } from '../../../lib/index.ts';

const index = defineIndex('t', { fields: { u: field.keyword().optional() } });
const row = z.object({ u: column.decimal().nullable() });

/** For the table of the captures. */
export default defineSync({
  transformers: [transformer('t', { index, key: 'id', row, document: ({ u }) => ({ u: u ?? undefined }) })],
});
