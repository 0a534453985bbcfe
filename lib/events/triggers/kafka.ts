import { isUtf8 } from 'node:buffer';
import { isObject } from '../../json/object.ts';
import { withHeader } from '../avro/frame.ts';
import type { Message, Trigger } from '../message.ts';
import { contentOf, failAll, transportPosition } from './records.ts';

interface KafkaRecord {
  topic: string;
  partition: number;
  offset: number;
  key?: string | null;
  value?: string | null;
  keySchemaMetadata?: SchemaMetadata | null;
  valueSchemaMetadata?: SchemaMetadata | null;
}

interface SchemaMetadata {
  dataFormat?: string;
  schemaId?: string | number | null;
}

const SOURCES = new Set<unknown>(['aws:kafka', 'SelfManagedKafka', 'aws:SelfManagedKafka']);

/**
 * Lambda heeds a partial response from Kafka only in provisioned mode, and the event does not tell the mode.
 * In the other, returning would commit the failed offsets.
 */
export const kafka: Trigger = {
  name: 'kafka',
  redelivers: 'batch',
  recognises: (event) => isObject(event) && SOURCES.has(event.eventSource) && isObject(event.records),
  messages: (event) =>
    Object.values((event as { records: Record<string, KafkaRecord[]> }).records)
      .flat()
      .map(kafkaMessage),
  respond: (_event, failed) => failAll('Kafka', failed),
};

function kafkaMessage(record: KafkaRecord): Message {
  const { topic, partition, offset, keySchemaMetadata, valueSchemaMetadata } = record;
  const key = Buffer.from(record.key ?? '', 'base64');
  const value = Buffer.from(record.value ?? '', 'base64');
  // A key that Lambda has turned into JSON may be a bare string or number, which only the value gives away.
  const isConverted = Boolean(valueSchemaMetadata) && isJsonObject(value);
  return {
    id: `${topic}-${partition}@${offset}`,
    ...contentOf(record.value ? asProduced(value, valueSchemaMetadata) : value),
    ...(record.key && keyOf(isConverted ? key : asProduced(key, keySchemaMetadata))),
    topic,
    transport: transportPosition('kafka', offset),
  };
}

function keyOf(bytes: Buffer): Pick<Message, 'key' | 'binaryKey'> {
  return isUtf8(bytes) ? { key: bytes.toString() } : { binaryKey: bytes.toString('base64') };
}

/** With a registry of its own, Lambda delivers either JSON, or the record without its header. */
function asProduced(bytes: Buffer, metadata?: SchemaMetadata | null): Buffer {
  const { dataFormat, schemaId } = metadata ?? {};
  if (schemaId == null || dataFormat === 'JSON' || isJsonObject(bytes)) return bytes;
  return withHeader(String(schemaId), bytes);
}

function isJsonObject(bytes: Buffer): boolean {
  return /^\{\s*["}]/.test(bytes.toString('latin1', 0, 32)) && isUtf8(bytes);
}
