import { isObject } from '../../json/object.ts';
import type { Carried } from '../queued.ts';
import { isFramed, schemaIdOf } from './frame.ts';

/** The framed record that a message holds, if it holds one. */
export function framedValue({ body, unreadable }: Carried): Buffer | undefined {
  if (unreadable) return fromBase64(body);
  return fromText(body) ?? fromPipes(body);
}

/** A key that is a small binary integer starts with zeros too, but no schema has the id 0. */
export function framedKey({ key, binaryKey }: Carried): Buffer | undefined {
  const record = binaryKey ? fromBase64(binaryKey) : fromText(key);
  return record && schemaIdOf(record) > 0 ? record : undefined;
}

function fromBase64(base64: string): Buffer | undefined {
  return base64[0] === 'A' ? ifFramed(Buffer.from(base64, 'base64')) : undefined;
}

/** A key that happens to be valid UTF-8 is text. So is such a value in the dead letters of older releases. */
function fromText(text: string | undefined): Buffer | undefined {
  return text?.[0] === '\0' ? ifFramed(Buffer.from(text)) : undefined;
}

/** A Kinesis record that EventBridge Pipes has put into a queue. */
function fromPipes(body: string): Buffer | undefined {
  if (!body.includes('aws:kinesis')) return undefined;
  try {
    const record: unknown = JSON.parse(body);
    const isKinesis = isObject(record) && record.eventSource === 'aws:kinesis';
    return isKinesis && typeof record.data === 'string' ? fromBase64(record.data) : undefined;
  } catch {
    return undefined;
  }
}

function ifFramed(bytes: Buffer): Buffer | undefined {
  return isFramed(bytes) ? bytes : undefined;
}
