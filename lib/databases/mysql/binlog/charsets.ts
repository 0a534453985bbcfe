/** How to get the text that a query gives, where the driver would decode the same bytes otherwise. */
interface Decoding {
  /** For the driver. */
  charset: string;
  respell(text: string): string;
}

function decoding(charset: string, from: string, to: string): Decoding {
  const differing = new RegExp(`[${from}]`, 'g');
  return { charset, respell: (text) => text.replace(differing, (one) => to.charAt(from.indexOf(one))) };
}

const CONTROLS = String.fromCharCode(...Array.from({ length: 32 }, (_, at) => 0x80 + at));
/** Windows has other characters than the standard for these few codes. */
const JAPANESE = ['～－∥￠￡￢＼', '〜−‖¢£¬\\'] as const;

export const DECODINGS: ReadonlyMap<string | null, Decoding> = new Map([
  // Windows-1252, whose five unused bytes the server keeps. They are common where UTF-8 was stored as latin1.
  ['latin1', decoding('iso88591', CONTROLS, '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ')],
  ['sjis', decoding('sjis', ...JAPANESE)],
  ['ujis', decoding('ujis', ...JAPANESE)],
]);
