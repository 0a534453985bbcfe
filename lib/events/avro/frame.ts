/** Confluent's framing: a zero, the schema's id in four bytes, and then the record. */
export const HEADER_BYTES = 5;

/** AWS Glue's: a three, a zero or for zlib a five, and the schema version's UUID. */
const GLUE_HEADER_BYTES = 18;
const CONTAINER = Buffer.from('Obj\x01');

export const NO_REGISTRY =
  "The message starts as an Avro record in Confluent's framing does, and no registry is given. Set TAILRACE_SCHEMA_REGISTRY_URL, or send JSON in UTF-8.";
const GLUE =
  "The record's schema is in AWS Glue, which Tailrace does not read. Have Lambda deliver it with EventRecordFormat JSON, or use a Confluent-compatible registry.";
const IS_CONTAINER =
  "It is an Avro object container file, which Tailrace does not read. Give single records in Confluent's framing, or events in JSON.";

/** No JSON starts with a zero. Apicurio's ids of eight bytes count too, so that they get their own reason. */
export function isFramed(bytes: Buffer): boolean {
  return bytes[0] === 0 && bytes.length >= HEADER_BYTES && bytes.subarray(1, 9).some((byte) => byte !== 0);
}

export function schemaIdOf(record: Buffer): number {
  return record.readUInt32BE(1);
}

/** If these bytes are some form of Avro: why they cannot be read as they are. */
export function avroReason(bytes: Buffer): string | undefined {
  if (isFramed(bytes)) return NO_REGISTRY;
  if (bytes[0] === 3 && (bytes[1] === 0 || bytes[1] === 5) && bytes.length >= GLUE_HEADER_BYTES) return GLUE;
  return bytes[3] === 1 && CONTAINER.equals(bytes.subarray(0, 4)) ? IS_CONTAINER : undefined;
}

/** Puts back the header that Lambda took off, so that the record names its schema wherever it goes next. */
export function withHeader(schemaId: string, record: Buffer): Buffer {
  const isConfluent = /^\d+$/.test(schemaId) && Number(schemaId) < 2 ** 32;
  const header = Buffer.alloc(isConfluent ? HEADER_BYTES : GLUE_HEADER_BYTES);
  if (isConfluent) header.writeUInt32BE(Number(schemaId), 1);
  else header.write(`0300${schemaId.replaceAll('-', '')}`, 'hex');
  return Buffer.concat([header, record]);
}
