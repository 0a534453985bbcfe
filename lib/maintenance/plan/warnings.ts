import { linksOf } from '../../config/links.ts';
import type { Transformer } from '../../config/transformer.ts';
import { usageOf } from '../../config/usage.ts';
import { messageOf } from '../../errors.ts';
import { hiddenOldValue } from '../../sync/follow/links.ts';
import { choosing } from '../../sync/rows.ts';

/** What the row sources say would fail or drift, each with its fix. That one could not be asked is a warning too. */
export async function warningsAbout(transformers: readonly Transformer[]): Promise<string[]> {
  const warnings: string[] = [];
  for (const transformer of transformers) {
    const found = await inspect(transformer).catch((error: unknown) => [
      `Its database could not be checked. ${messageOf(error)}`,
    ]);
    warnings.push(...found.map((warning) => `Transformer "${transformer.type}": ${warning}`));
  }
  return warnings;
}

async function inspect(transformer: Transformer): Promise<string[]> {
  const { from } = transformer;
  if (from?.inspect) return from.inspect(choosing(transformer, usageOf(transformer)));
  const warnings: string[] = [];
  for (const { table, columns } of linksOf(transformer)) {
    for (const column of columns) {
      if ((await from?.revealsOldValue?.(table, column)) === false)
        warnings.push(hiddenOldValue(table, column).message);
    }
  }
  return warnings;
}
