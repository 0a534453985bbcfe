import type { IndexDefinition } from '../../mapping/define-index.ts';
import { milliseconds } from '../../mapping/units.ts';
import type { Control } from '../../store/control.ts';
import { counted } from '../../words.ts';

/** Whether a row without a document may be one that `deleteAfter` dropped, which must not come back unasked. */
export function dropsDocuments({ rollover, ttl }: IndexDefinition): boolean {
  if (!rollover?.deleteAfter) return false;
  return !ttl?.after || milliseconds(ttl.after) > milliseconds(rollover.deleteAfter);
}

/** The same, once a generation has in fact been dropped. Until then every missing document is drift. */
export function hasDropped(index: IndexDefinition, { generations, dropped }: Control): boolean {
  return dropsDocuments(index) && (dropped.length > 0 || generations[0]?.id !== 1);
}

export function withheldNote(index: string, rows: number): string {
  return `"${index}" has no document for ${counted(rows, 'row')}, which may be the work of rollover.deleteAfter. To add what is missing all the same, pass --add-missing.`;
}
