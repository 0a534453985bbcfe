import type { Order } from '../config/transformer.ts';
import { Rejection } from '../errors.ts';
import type { Change, Position } from '../events/change.ts';
import type { Rank } from '../store/position.ts';

/** How the message that carried a change arrived. */
export interface Arrival {
  epoch: number;
  transport?: Position;
  redriven?: boolean;
}

/** Under `'reload'` a rank only tells the row source what to wait for, and there may be none. */
export function rankOf(order: Order, change: Change, { epoch, transport }: Arrival): Rank | undefined {
  // Spelled out, since spreading a position is several times slower.
  const ranked = (position: Position, transaction?: string): Rank => ({
    epoch,
    kind: position.kind,
    sequence: position.sequence,
    snapshotAt: position.snapshotAt,
    outranksSnapshotsBefore: position.outranksSnapshotsBefore,
    deleted: change.op === 'delete' || undefined,
    transaction,
  });
  if (typeof order === 'object') return ranked(columnPosition(order.column, change));
  if (order === 'transport') {
    if (transport) return ranked(transport);
    throw new Rejection(
      `The event came by a way that keeps no order, such as a standard queue. Send the events through a FIFO queue. ${otherOrders('transport', change)}`,
    );
  }
  if (change.position) return ranked(change.position, change.transaction);
  if (order === 'reload') return undefined;
  throw new Rejection(
    `${change.unranked ?? 'The event has no position in a log.'} ${otherOrders('log', change)}`,
  );
}

/** Only those that could rank this event. */
function otherOrders(failed: 'log' | 'column' | 'transport', { position, shuffled }: Change): string {
  const choices = [
    position && "'log' (the source's position)",
    failed !== 'column' && '{ column } (a version column)',
    failed !== 'transport' && !shuffled && "'transport' (a FIFO queue, Kinesis or Kafka)",
  ].filter(Boolean);
  return `Or choose another \`order\`: ${choices.join(', ')}${choices.length > 0 ? ' or ' : ''}'reload' (with \`from\`).`;
}

const NUMBER = /^(-?\d+)(?:\.(\d+))?$/;
const TIMESTAMP = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:\.(\d+))?(?:Z|([+-]\d\d)(?::?(\d\d))?)?$/;

/** What Debezium puts in a NOT NULL column of a Postgres delete that carries only the key. */
const MADE_UP = /^(0|1970-01-01T00:00:00(\.0+)?Z)$/;

const POSTGRES_KINDS: readonly unknown[] = ['postgres-relay', 'debezium-postgres', 'wal2json'];

function remedyForDelete({ position }: Change): string {
  return POSTGRES_KINDS.includes(position?.kind)
    ? 'Postgres sends the old row with a delete only under REPLICA IDENTITY FULL.'
    : 'Make the source send the old row with each delete.';
}

function columnPosition(column: string, change: Change): Position {
  const { row, op, position } = change;
  const value = Object.hasOwn(row, column) ? row[column] : undefined;
  const text = ['string', 'number', 'bigint'].includes(typeof value) ? String(value) : '';
  if (text === '' || (op === 'delete' && position?.kind === 'debezium-postgres' && MADE_UP.test(text))) {
    const remedy = op === 'delete' ? remedyForDelete(change) : 'Give every row one.';
    throw new Rejection(
      `The event has no value for the order column "${column}". ${remedy} ${otherOrders('column', change)}`,
    );
  }
  // Fractions compare as text once their trailing zeros are gone.
  const digits = (fraction = ''): string => fraction.replace(/(?<!0)0+$/, '');
  const [, date, time, subsecond, hours = '+00', minutes = '00'] = TIMESTAMP.exec(text) ?? [];
  const instant = Date.parse(`${date}T${time}${hours}:${minutes}`);
  if (Number.isFinite(instant))
    return { kind: `timestamp column ${column}`, sequence: [instant, digits(subsecond)] };
  const [, whole, fraction] = NUMBER.exec(text) ?? [];
  if (whole !== undefined && !(whole.startsWith('-') && digits(fraction))) {
    return { kind: `number column ${column}`, sequence: [BigInt(whole), digits(fraction)] };
  }
  return { kind: `text column ${column}`, sequence: [text] };
}
