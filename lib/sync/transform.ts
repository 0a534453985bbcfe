import { withRowAtHand } from '../config/columns/at-hand.ts';
import { joinId, keyOf, keyText } from '../config/ids.ts';
import type { KeyValue, Transformer } from '../config/transformer.ts';
import { messageOf, Rejection } from '../errors.ts';
import type { Gaps, Row, SourceEvent } from '../events/change.ts';
import { isObject, type JsonObject } from '../json/object.ts';
import { stringifyJson } from '../json/stringify.ts';
import { JOIN_FIELD } from '../mapping/options.ts';
import { redact } from '../redact.ts';
import { refuseRawGeometries } from './geometries.ts';
import { expiryOf } from './ttl.ts';

/** A document, ready to be written. */
export interface Document {
  /** JSON text. */
  source: string;
  routing?: string;
  expiresAt?: number;
}

/** The transformer read a column whose value the event does not carry. */
export class MissingValue extends Rejection {}

/** The row's document, or undefined if the row must not be in the index. */
export function toDocument(
  transformer: Transformer,
  row: Row,
  now: number,
  gaps?: Gaps,
  event?: SourceEvent,
): Document | undefined {
  const producer = event?.op === 'upsert' ? event.producer : undefined;
  // A row that was read from the database has not had its key checked.
  if (transformer.keyReaders) keyOf(transformer, row, producer);
  return withRowAtHand(row, producer, (given) => documentOf(transformer, given, now, gaps));
}

function documentOf(transformer: Transformer, row: Row, now: number, gaps?: Gaps): Document | undefined {
  const parsed = run('row', row, () => transformer.row.safeParse(gaps ? guard(row, gaps) : row));
  if (!parsed.success) {
    const issues = parsed.error.issues
      .slice(0, 3)
      .map(({ path, message }) => redact(`${path.join('.') || 'row'}: ${message}`, row));
    throw new Rejection(
      `The row does not match its schema (${issues.join('; ')}). Correct \`row\`, or the row.`,
    );
  }
  const { data } = parsed;
  if (transformer.where && !run('where', data, () => transformer.where?.(data))) return undefined;
  const document = run('document', data, () => transformer.document(data));
  if (!isObject(document) || typeof document.then === 'function') {
    throw new Rejection('`document` must return an object, and at once. To leave a row out, use `where`.');
  }
  const { ttl } = transformer.index;
  const expiresAt = ttl && expiryOf(transformer.index, ttl, document);
  if (expiresAt !== undefined && expiresAt <= now) return undefined;
  refuseRawGeometries(transformer.index.fields, document);
  const { routing, join } = placeOf(transformer, data);
  const source = stringifyJson(join ? { ...document, [JOIN_FIELD]: join } : document);
  return { source, routing, expiresAt };
}

function placeOf(transformer: Transformer, row: unknown): { routing?: string; join?: JsonObject } {
  const { relation, ancestry } = transformer;
  if (relation === undefined) {
    const routing = transformer.routing && run('routing', row, () => transformer.routing?.(row));
    // To the engine, an empty routing is none.
    return { routing: keyText(routing ?? '').toWellFormed() || undefined };
  }
  if (!ancestry) return { join: { name: relation } };
  const ancestor = (option: 'parent' | 'root'): string => {
    const key: (KeyValue | null | undefined)[] = [run(option, row, () => transformer[option]?.(row))].flat();
    if (key.length > 0 && key.every((value) => value !== undefined && value !== null)) {
      return joinId(ancestry[option], key.map(keyText));
    }
    throw new Rejection(`\`${option}\` gave no key. Leave rows without one out with \`where\`.`);
  };
  const parent = ancestor('parent');
  return { join: { name: relation, parent }, routing: transformer.root ? ancestor('root') : parent };
}

function run<T>(option: string, row: unknown, userCode: () => T): T {
  try {
    return userCode();
  } catch (error) {
    if (error instanceof Rejection) throw error;
    throw new Rejection(`\`${option}\` threw: ${redact(messageOf(error), row)}. Correct the transformer.`, {
      cause: error,
    });
  }
}

/** The row, with a trap on each missing column: only a transformer that reads one is stopped. */
function guard(row: Row, { columns, remedy }: Gaps): Row {
  const stop = (what: string): never => {
    throw new MissingValue(`The event lacks ${what}, which the transformer reads. ${remedy}`);
  };
  const isMissing = (name: string): boolean =>
    columns === 'unlisted' ? !(name in row) && name !== 'then' && name !== 'toJSON' : columns.includes(name);
  return new Proxy(row, {
    get: (_, name) =>
      typeof name === 'string' && isMissing(name) ? stop(`the value of "${name}"`) : Reflect.get(row, name),
    ownKeys: () => stop(columns === 'unlisted' ? 'part of the whole row' : `the value of "${columns[0]}"`),
  });
}
