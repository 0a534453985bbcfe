import { RELAY_VERSION, type RelayChange } from '../../../events/formats/mongodb-relay.ts';
import { escapeAll } from '../../../json/escape.ts';
import type { EncodedChange } from '../../connector.ts';
import type { Relayed } from './translate.ts';

/** Changes share nothing. */
const HEADER = { bytes: 0 };
/** JSON leaves these as they are, and SQS refuses the last two. The local queue also refuses surrogates. */
const FORBIDDEN = /[\ud800-\udfff\ufffe\uffff]/g;
/** No id is this long, so it is enough of a token to tell two changes of one document apart. */
const TOKEN_CHARACTERS = 2_048;

const textOf = (value: unknown): string => escapeAll(JSON.stringify(value), FORBIDDEN);
const bytesOf = (value: unknown): number => Buffer.byteLength(textOf(value));

export function encode({ change, steady }: Relayed, maxBytes: number): EncodedChange {
  const text = textOf(change);
  const excess = Buffer.byteLength(text) - maxBytes;
  return { text: excess > 0 ? textOf(shrunk(change, steady, excess, maxBytes)) : text, header: HEADER };
}

export function messageOf(era: number, encoded: readonly EncodedChange[]): string {
  return `{"tailraceMongodb":${RELAY_VERSION},"era":${era},"changes":[${encoded.map(({ text }) => text).join(',')}]}`;
}

/** Without its largest fields; or else with only those that name it; or else with none, for a worker to reject. */
function shrunk(
  change: RelayChange,
  steady: readonly string[],
  excess: number,
  maxBytes: number,
): RelayChange {
  const fields = Object.entries(change.row ?? {});
  const largestFirst = fields
    .filter(([name]) => !steady.includes(name))
    .map(([name, value]) => ({ name, bytes: bytesOf(value) }))
    .sort((a, b) => b.bytes - a.bytes);
  const omitted = new Set<string>();
  let left = excess + bytesOf({ omitted: [] });
  for (const { name, bytes } of largestFirst) {
    if (left <= 0) break;
    omitted.add(name);
    left -= bytes;
  }
  const only = (isKept: (name: string) => boolean): RelayChange['row'] =>
    Object.fromEntries(fields.filter(([name]) => isKept(name)));
  if (left <= 0) return { ...change, row: only((name) => !omitted.has(name)), omitted: [...omitted] };
  const named: RelayChange = { ...change, row: only((name) => steady.includes(name)), omitted: 'unlisted' };
  if (bytesOf(named) <= maxBytes) return named;
  const [seconds, increment, token] = change.at;
  return { ...named, at: [seconds, increment, token.slice(0, TOKEN_CHARACTERS)], row: {}, old: undefined };
}
