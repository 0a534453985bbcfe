import type { Chunking } from '../mapping/embeddings.ts';

// Each cut is decided by the text near it, so an edit leaves the other chunks as they were. Stored chunks are
// compared with these: a change here has texts embedded again.

/** A blank line, or a sentence that ends its line. */
const PARAGRAPH = /\n[^\S\n]*\n\s*|(?<=[.!?。！？]["'”’»)\]]?)[^\S\n]{0,8}\n\s*/g;
const SENTENCE = /(?<=[.!?؟।]["'”’»)\]]?)\s+|(?<=[。！？])(?![」』）”。！？])\s*/g;
const LINE = /\n\s*/g;
const WORD = /\s+/g;
/** The better place to cut comes first. */
const BREAKS = [PARAGRAPH, SENTENCE, LINE, WORD];

/** Of a chunk's size: a shorter paragraph, such as a heading, stays with what follows it. */
const SHORT = 1 / 8;
/** How much of the text after a break decides whether it is preferred. */
const CONTEXT = 24;

/** The pieces of a text that each get a vector. None if it is blank. */
export function chunksOf(text: string, chunking?: Chunking): string[] {
  const whole = text.toWellFormed().trim();
  const chunks = chunking ? passagesOf(whole, chunking).flatMap((one) => divide(one, chunking)) : [whole];
  return chunks.map((chunk) => chunk.trim()).filter(Boolean);
}

/** Each paragraph, with the short ones before it. Packing them tighter would let an edit move every later cut. */
function passagesOf(text: string, { size }: Chunking): string[] {
  const passages: string[] = [];
  let [start, paragraph] = [0, 0];
  for (const end of placesOf(PARAGRAPH, text)) {
    if (text.slice(paragraph, end).trimEnd().length >= size * SHORT) {
      passages.push(text.slice(start, end).trimEnd());
      start = end;
    }
    paragraph = end;
  }
  return [...passages, text.slice(start)];
}

function divide(passage: string, { size, overlap }: Chunking): string[] {
  if (passage.length <= size) return [passage];
  const paragraphs = new Set(placesOf(PARAGRAPH, passage));
  let end = 0;
  return piecesOf(passage, size - overlap, Math.ceil(size * SHORT)).map((piece) => {
    const start = end;
    end += piece.length;
    return paragraphs.has(start) ? piece : lastWords(passage, start, overlap) + piece;
  });
}

/** Cuts in two, and again, until each piece has at most `most` characters. */
function piecesOf(text: string, most: number, least: number): string[] {
  if (text.length <= most) return [text];
  const cut = bestCut(text, least);
  return [...piecesOf(text.slice(0, cut), most, least), ...piecesOf(text.slice(cut), most, least)];
}

function bestCut(text: string, least: number): number {
  const middle = text.length >> 1;
  for (const kind of BREAKS) {
    let [best, highest] = [0, -1];
    for (const place of placesOf(kind, text)) {
      if (place < least || place > text.length - least) continue;
      const rank = rankOf(text.slice(place, place + CONTEXT));
      // A text that repeats itself would otherwise be cut from one end, a sliver at a time.
      if (rank > highest || (rank === highest && place <= middle)) [best, highest] = [place, rank];
    }
    if (best > 0) return best;
  }
  return /[\udc00-\udfff]/.test(text.charAt(middle)) ? middle + 1 : middle;
}

/** Where the text goes on after each break. */
function placesOf(kind: RegExp, text: string): number[] {
  return Array.from(text.matchAll(kind), (match) => match.index + match[0].length);
}

/** FNV-1a. */
function rankOf(text: string): number {
  let rank = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) rank = Math.imul(rank ^ text.charCodeAt(at), 0x01000193);
  return rank >>> 0;
}

/** At most `length` characters before `end`, from the start of a word if there is one. */
function lastWords(text: string, end: number, length: number): string {
  if (end <= length) return text.slice(0, end);
  const before = text.slice(end - length - 1, end);
  const from = /\s/.test(before) ? before.search(/\s/) + 1 : 1;
  return before.slice(from).replace(/^[\udc00-\udfff]/, '');
}
