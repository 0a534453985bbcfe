import iconv from 'iconv-lite';
import { type Spelling, sliced, unreadable } from './spelling.ts';

/** The sets that iconv knows by another name. */
const ENCODINGS: Record<string, string> = {
  eucjpms: 'euc-jp',
  macce: 'maccenteuro',
  ucs2: 'utf-16be',
  ujis: 'euc-jp',
  utf16: 'utf-16be',
  utf32: 'utf-32be',
};

const CONTROLS = String.fromCharCode(...Array.from({ length: 32 }, (_, at) => 0x80 + at));
/** Windows has other characters than the standard for these few codes. */
const JAPANESE = ['～－∥￠￡￢＼', '〜−‖¢£¬\\'] as const;

/** Characters that iconv gives, and those that the server gives for the same bytes. */
const RESPELLINGS: Record<string, readonly [from: string, to: string]> = {
  // Windows-1252, whose five unused bytes the server keeps. They are common where UTF-8 was stored as latin1.
  latin1: [CONTROLS, '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'],
  cp866: ['¤№', '²ⁿ'],
  gb2312: ['\u2014\u00b7', '\u2015\u30fb'],
  greek: ['\u2019\u2018', '\u02bc\u02bd'],
  hebrew: ['\u00af', '\u203e'],
  koi8u: ['\u2219', '\u2022'],
  sjis: JAPANESE,
  ujis: JAPANESE,
};

const utf8Text: Spelling = (bytes, start, end) => bytes.toString(undefined, start, end);

export function textSpelling(charset: string, column: string): Spelling {
  if (charset.startsWith('utf8')) return utf8Text;
  const encoding = ENCODINGS[charset] ?? charset;
  if (!iconv.encodingExists(encoding))
    return unreadable(`"${column}" is in ${charset}, which is not known: convert it to utf8mb4`);
  const [from, to] = RESPELLINGS[charset] ?? ['', ''];
  const differing = new RegExp(`[${from}]`, 'g');
  return sliced((value) => {
    const text = iconv.decode(value, encoding, { stripBOM: false });
    return text.replace(differing, (one) => to.charAt(from.indexOf(one)));
  });
}
