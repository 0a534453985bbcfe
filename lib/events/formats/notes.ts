import type { Row } from '../change.ts';

/** What a source knows of its columns, and their values do not show. The `column` schemas go by it. */
export interface Notes {
  /** Times that name no zone, though a row spells them with a `Z`. */
  zoneless: readonly string[];
  /** JSON that has been parsed, so that text in it is a JSON string. */
  parsed: readonly string[];
}

/** Beside the rows, since users' code sees those as they are. */
const noted = new WeakMap<object, Notes>();

/** Most rows need none. */
export function withNotes(row: Row, notes: Notes): Row {
  if (notes.zoneless.length > 0 || notes.parsed.some((column) => typeof row[column] === 'string'))
    noted.set(row, notes);
  return row;
}

export function notesOn(row: object): Notes | undefined {
  return noted.get(row);
}

/** A copy of the row, with these columns too. A spread would lose its notes. */
export function withColumns(row: Row, columns: Row): Row {
  const [copy, notes] = [{ ...row, ...columns }, noted.get(row)];
  return notes ? withNotes(copy, notes) : copy;
}
