import type { Change, Row } from '../../events/change.ts';
import { type Notes, notesOn } from '../../events/formats/notes.ts';

// A `column` schema is given one value, in `row` or in `document`, and not its column. What the source knows of that
// column it learns here, by finding the value in the row that is being transformed.

interface AtHand {
  row: Row;
  producer: Change['producer'];
  work(row: Row): unknown;
  texts?: Partial<Record<keyof Notes, Texts>>;
  /** For each read of a time that columns with and without a zone both hold: whether it came from one without. */
  answers?: boolean[];
  isRehearsal?: boolean;
}

interface Texts {
  noted: Set<string>;
  others: Set<string>;
}

let current: AtHand | undefined;

/** Runs `work`, which must be synchronous and free of effects, with `row` at hand. */
export function withRowAtHand<T>(row: Row, producer: Change['producer'], work: (row: Row) => T): T {
  return during({ row, producer, work }, () => work(row));
}

function during<T>(atHand: AtHand, work: () => T): T {
  const outer = current;
  current = atHand;
  try {
    return work();
  } finally {
    current = outer;
  }
}

export function isFromDebezium(): boolean {
  return current?.producer === 'debezium';
}

/** Canal and Maxwell pass a BINARY(n) on as MySQL's log has it, without the zero bytes at its end. Undefined without a row. */
export function mayCutBytes(): boolean | undefined {
  return current && (current.producer === 'canal' || current.producer === 'maxwell');
}

/** Whether this text is a string out of JSON that has been parsed. */
export function isParsedJson(text: string): boolean {
  return current !== undefined && textsOf(current, 'parsed').noted.has(text);
}

/** Whether this time named no zone at its source, though it ends in `Z`. */
export function isZoneless(time: string): boolean {
  if (!current) return false;
  const { noted, others } = textsOf(current, 'zoneless');
  if (!others.has(time) && !current.isRehearsal) return noted.has(time);
  if (current.isRehearsal) {
    const isTwin = others.has(time) && noted.has(time);
    const isMarked = time.endsWith(MARK) && noted.has(`${time.slice(0, -MARK.length)}Z`);
    if (isTwin || isMarked) current.answers?.push(isMarked);
    return isMarked || (noted.has(time) && !isTwin);
  }
  if (!noted.has(time)) return false;
  current.answers ??= rehearse(current);
  return current.answers.shift() ?? true;
}

/** More decimal places than any source sends, which change neither the time nor its form. */
const MARK = '0000000Z';

/**
 * A `timestamp` and a `timestamptz` of one row can hold the same text. So the work is done once more, on a copy in
 * which they differ, to see in which order it reads them.
 */
function rehearse(atHand: AtHand): boolean[] {
  const { others } = textsOf(atHand, 'zoneless');
  const copy = mapTexts(atHand.row, 'zoneless', (text, isNoted) =>
    isNoted && others.has(text) ? text.replace(/Z$/, MARK) : text,
  );
  const answers: boolean[] = [];
  try {
    during({ ...atHand, answers, isRehearsal: true }, () => atHand.work(copy as Row));
  } catch {
    // The real run meets the same fault, and reports it.
  }
  return answers;
}

function textsOf(atHand: AtHand, note: keyof Notes): Texts {
  atHand.texts ??= {};
  const known = atHand.texts[note];
  if (known) return known;
  const texts: Texts = { noted: new Set(), others: new Set() };
  collectTexts(atHand.row, note, texts, false);
  atHand.texts[note] = texts;
  return texts;
}

function collectTexts(value: unknown, note: keyof Notes, texts: Texts, isNoted: boolean): void {
  if (typeof value === 'string') (isNoted ? texts.noted : texts.others).add(value);
  if (!isContainer(value)) return;
  const columns = notesOn(value)?.[note];
  const inherited = isNoted && note === 'zoneless' && Array.isArray(value);
  for (const key in value) collectTexts(value[key], note, texts, columns?.includes(key) ?? inherited);
}

type MapText = (text: string, isNoted: boolean) => string;

function mapTexts(value: unknown, note: keyof Notes, map: MapText, isNoted = false): unknown {
  if (typeof value === 'string') return map(value, isNoted);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, note, map, isNoted));
  if (!isContainer(value)) return value;
  const columns = notesOn(value)?.[note] ?? [];
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, mapTexts(member, note, map, columns.includes(key))]),
  );
}

/** A row source of the user's may give a `Date` or a `Buffer`, which hold no text. */
function isContainer(value: unknown): value is Row {
  return (
    typeof value === 'object' && value !== null && !(value instanceof Date) && !ArrayBuffer.isView(value)
  );
}
