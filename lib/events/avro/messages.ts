import { messageOf, Rejection } from '../../errors.ts';
import type { FormatContext } from '../change.ts';
import type { Message } from '../message.ts';
import type { Codec } from './codec.ts';
import type { Waiting } from './decoder.ts';
import { schemaIdOf } from './frame.ts';
import { codecsFor, type Lookup } from './schemas.ts';

/** A message, and those of its parts that are framed records. */
interface Parts {
  message: Message;
  value?: Buffer;
  key?: Buffer;
}

type CodecOf = (record: Buffer) => Codec;

export async function decodeAll(batch: readonly Parts[], lookup: Lookup): Promise<(Message | Waiting)[]> {
  // Values come first: keys that only look framed may name a new id each.
  const records = [...batch.map(({ value }) => value), ...batch.map(({ key }) => key)];
  const codecs = await codecsFor(new Set(records.filter((one) => one !== undefined).map(schemaIdOf)), lookup);
  const found = (record: Buffer): Codec | Error => codecs.get(schemaIdOf(record)) as Codec | Error;
  const codecOf: CodecOf = (record) => {
    const codec = found(record);
    if (codec instanceof Error) throw codec;
    return codec;
  };

  return batch.map((parts) => {
    const { message, value, key } = parts;
    if (!value && !key) return message;
    const outage = [value && found(value), key && found(key)].find(isOutage);
    if (outage) return { retry: outage.message };
    try {
      const body = value ? codecOf(value).body(value) : message.body;
      return {
        ...message,
        body: '',
        unreadable: undefined,
        decoded: { body, context: contextOf(parts, codecOf) },
      };
    } catch (error) {
      return { ...message, unreadable: messageOf(error) };
    }
  });
}

function isOutage(found: Codec | Error | undefined): found is Error {
  return found instanceof Error && !(found instanceof Rejection);
}

/** Few events need their key, so it is decoded, and can be refused, only when a format asks for it. */
function contextOf({ message, value, key }: Parts, codecOf: CodecOf): FormatContext {
  const { topic } = message;
  if (!key) return { key: message.key, topic };
  return {
    topic,
    get key() {
      try {
        return codecOf(key).key(key);
      } catch (error) {
        // Beside a value in JSON, it is more likely some other binary key.
        if (!value) return message.key;
        throw new Rejection(`The record's key cannot be read. ${messageOf(error)}`);
      }
    },
  };
}
