import { isDeepStrictEqual } from 'node:util';
import { idOf, respelled } from '../config/ids.ts';
import { linksOf } from '../config/links.ts';
import type { Key, Link } from '../config/row-source.ts';
import type { Sync } from '../config/sync.ts';
import type { Transformer } from '../config/transformer.ts';
import { Rejection } from '../errors.ts';
import type { Commit } from '../events/change.ts';
import { escapeAll } from '../json/escape.ts';
import { parseJson } from '../json/parse.ts';
import { stringifyJson } from '../json/stringify.ts';
import type { DocumentChange, FollowedChange, Gap, Load, Work } from './work.ts';

/**
 * The messages by which Tailrace's own work goes on through the queue. A load and a gap are written as a reload of no
 * keys, which a worker of a release without them ignores.
 */
type Continuation = { version: number; index: string; type: string; idPrefix?: string; commit: Commit } & (
  | {
      tailrace: 'reload';
      keys: readonly Key[];
      load?: Pick<Load, 'keys' | 'only' | 'receipt'>;
      gap?: Gap['how'];
    }
  | { tailrace: 'follow'; table: string; columns?: readonly string[]; values: readonly string[]; after: Key }
);

const VERSION = 1;
const OPENING = /^\{"tailrace":"(reload|follow)"/;

/** Asks for these documents to be read again. */
export function reloadMessage({ transformer, commit }: FollowedChange, keys: readonly Key[]): string {
  return encode({ tailrace: 'reload', ...header(transformer), commit, keys });
}

/** Asks for the look-up to go on after a key. */
export function followMessage({ transformer, link, values, commit }: FollowedChange, after: Key): string {
  const { table, columns } = link;
  return encode({ tailrace: 'follow', ...header(transformer), commit, table, columns, values, after });
}

export function loadMessage({ transformer, ...load }: Omit<Load, 'kind'>): string {
  return encode({ tailrace: 'reload', ...header(transformer), commit: {}, keys: [], load });
}

export function gapMessage(transformer: Transformer, gap: Gap['how']): string {
  return encode({ tailrace: 'reload', ...header(transformer), commit: {}, keys: [], gap });
}

function header({
  index,
  type,
  idPrefix,
}: Transformer): Pick<Continuation, 'version' | 'index' | 'type' | 'idPrefix'> {
  return { version: VERSION, index: index.name, type, idPrefix };
}

/** In ASCII, since SQS forbids some characters that a key may hold. */
function encode(continuation: Continuation): string {
  return escapeAll(stringifyJson(continuation), /[^ -~]/g);
}

/** The work in a continuation; undefined for any other message. None, if its transformer is gone. */
export function continuedIn(sync: Sync, body: string): Work[] | undefined {
  if (!OPENING.test(body)) return undefined;
  const message = parseJson(body) as Continuation;
  if (message.version !== VERSION)
    throw new Rejection('A later release of Tailrace queued this message. Upgrade, then redrive it.');
  const transformer = sync.transformers.find(
    ({ index, type, idPrefix }) =>
      index.name === message.index && type === message.type && idPrefix === message.idPrefix,
  );
  if (!transformer) return [];
  const { commit } = message;
  if (message.tailrace === 'reload') {
    if (message.gap) return [{ kind: 'gap', transformer, how: message.gap }];
    if (message.load) {
      const { keys, only, receipt } = message.load;
      return [{ kind: 'load', transformer, keys, only, receipt }];
    }
    return message.keys
      .map((key) => respelled(transformer, key))
      .map(
        (key): DocumentChange => ({
          kind: 'document',
          transformer,
          key,
          id: idOf(transformer, key),
          reload: true,
          commit,
        }),
      );
  }
  const { table, columns, values, after } = message;
  // A message that names no columns is for the link of one column that `follows` has.
  const isMeant = (link: Link): boolean =>
    link.table === table && (columns ? isDeepStrictEqual(link.columns, columns) : link.columns.length === 1);
  return linksOf(transformer)
    .filter(isMeant)
    .map((link) => ({ kind: 'followed', transformer, link, values, after, commit }));
}
