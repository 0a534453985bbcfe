import { isUtf8 } from 'node:buffer';
import { TailraceError } from '../../errors.ts';
import { isObject } from '../../json/object.ts';
import { avroReason } from '../avro/frame.ts';
import type { Position } from '../change.ts';
import { integerOf } from '../formats/read.ts';
import type { Message } from '../message.ts';

/** The records of a Lambda event. EventBridge Pipes passes them as a bare list. */
export function recordsOf<T>(event: unknown): T[] | undefined {
  const records = isObject(event) ? event.Records : event;
  return Array.isArray(records) ? records : undefined;
}

export function comesFrom(event: unknown, eventSource: string): boolean {
  return recordsOf(event)?.every((record) => isObject(record) && record.eventSource === eventSource) ?? false;
}

export function transportPosition(kind: string, sequenceNumber: unknown): Position | undefined {
  const number = integerOf(sequenceNumber);
  return number === undefined ? undefined : { kind, sequence: [number] };
}

export function itemFailures(failed: readonly Message[]): {
  batchItemFailures: { itemIdentifier: string }[];
} {
  return { batchItemFailures: failed.map(({ id }) => ({ itemIdentifier: id })) };
}

/** For a trigger that takes no partial response: failing the invocation has the whole batch sent again. */
export function failAll(trigger: string, failed: readonly Message[]): undefined {
  if (failed.length === 0) return undefined;
  throw new TailraceError(
    `${failed.length} of the records from ${trigger} did not finish, so the batch will be delivered again. The log gives the causes.`,
  );
}

/** A message's body from its bytes. Those that are not text are kept as they are, never replaced. */
export function contentOf(bytes: Buffer): Pick<Message, 'body' | 'unreadable'> {
  // An Avro record can happen to be valid UTF-8.
  const avro = avroReason(bytes);
  if (!avro && isUtf8(bytes)) return { body: bytes.toString() };
  return {
    body: bytes.toString('base64'),
    unreadable:
      avro ??
      "The message has bytes that are not valid text. Send JSON in UTF-8, or Avro with its schema's id in front: not Protobuf, a legacy code page or aggregated records.",
  };
}
