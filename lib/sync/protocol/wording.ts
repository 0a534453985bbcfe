/** The words of the engine's complaints about documents. Any other may be a document's own. */
const KNOWN = new Set(
  `a accept accepts after allowed already ambiguous an and another are array arrays as at be because been before
  between binary boolean bounds but by byte bytes can cannot character characters class closed completion concrete
  conflict constant contain contains context contexts coordinate coordinates could current data date decimal
  defined depth different dimension dimensions do document documents does dot dots double duplicate dynamic
  element elements empty encountered end ending equal exceed exceeded exceeds existing expected expecting failed
  false feature features field fields finite first float for format formats found fraction from geo geohash
  geometry got greater has have illegal in index indexing input inside integer intersection invalid ip is it join
  json keyword large larger last lat latitude least length less limit linear list literal lon long longer
  longitude magnitude makes malformed mandatory mapping mappings max maximum merge minimum mismatch missing more
  multiple must name names negative nested no non normal not null number numbers numeric object objects of on one
  only or out parameter parent parse parsed parsing part path point points polygon positive prefix present range
  required reserved resolution ring routing same self shape short should single size start starting string
  support supported supports symbol text than that the this three to token too tried true two type types unable
  unexpected unknown unrecognized unsigned unsupported valid value values vector vectors was weight when
  whitespace with within without zero`.split(/\s+/),
);

/** From the first bracket or quote to the last, since a value may hold either, and all that follows a colon. */
const QUOTED = /[[({<'"`].*[\])}>'"`]|[[({<"`:].*/gs;

/** An engine's message with everything left out that could be a document's, or nothing if too little remains. */
export function wordingOf(message: string): string | undefined {
  const words = message
    .replace(/^(?:[\w.]+Exception: )+/, '')
    .replace(QUOTED, ' … ')
    .split(/[\s,.;]+/)
    .filter(Boolean)
    .map((word) => (word.split('-').every((part) => KNOWN.has(part.toLowerCase())) ? word : '…'));
  return words.filter((word) => word !== '…').length < 2
    ? undefined
    : words.join(' ').replace(/…( …)+/g, '…');
}
