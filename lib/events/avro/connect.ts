import { isObject, type JsonObject } from '../../json/object.ts';
import { convertColumns } from '../formats/debezium/values.ts';

const DECIMAL = 'org.apache.kafka.connect.data.Decimal';

/** For each of Avro's logical types, after the type that it annotates: Kafka Connect's or Debezium's name for it. */
const LOGICAL_NAMES = new Map([
  ['bytes decimal', DECIMAL],
  ['fixed decimal', DECIMAL],
  ['int date', 'org.apache.kafka.connect.data.Date'],
  ['int time-millis', 'org.apache.kafka.connect.data.Time'],
  ['long time-micros', 'io.debezium.time.MicroTime'],
  ['long timestamp-millis', 'org.apache.kafka.connect.data.Timestamp'],
  ['long timestamp-micros', 'io.debezium.time.MicroTimestamp'],
  ['long timestamp-nanos', 'io.debezium.time.NanoTimestamp'],
  ['long local-timestamp-millis', 'io.debezium.time.Timestamp'],
  ['long local-timestamp-micros', 'io.debezium.time.MicroTimestamp'],
  ['long local-timestamp-nanos', 'io.debezium.time.NanoTimestamp'],
]);

/** The schema that Kafka Connect's JSON converter would write for this Avro type, whose plain name there is `type`. */
export function connectSchema(type: string, avro: JsonObject): JsonObject {
  const name = avro['connect.name'] ?? LOGICAL_NAMES.get(`${avro.type} ${avro.logicalType}`);
  const given = avro['connect.parameters'];
  const parameters = isObject(given) ? given : undefined;
  return {
    type: avro['connect.type'] ?? type,
    optional: false,
    name,
    version: avro['connect.version'],
    parameters: name === DECIMAL ? { scale: String(avro.scale ?? 0), ...parameters } : parameters,
  };
}

/** Gives a value's decimals, dates and times their plain form, as a Debezium event's get. It works in place. */
export function plainValue(value: unknown, schema: JsonObject): unknown {
  return convertColumns({ value }, { fields: [{ ...schema, field: 'value' }] }, "record's ").value;
}
