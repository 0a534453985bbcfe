import type { Row } from '../../events/change.ts';
import { plainRow } from '../../events/formats/mongodb-relay.ts';
import { mapValues } from '../../events/formats/read.ts';
import type { JsonObject } from '../../json/object.ts';
import type { Driver } from './server.ts';

/** A read takes the same way as a relayed change, so that both give the same values. */
export function rowOf(driver: Driver, document: JsonObject): Row {
  return plainRow(extendedDocument(driver, document));
}

/**
 * Extended JSON, with a wrapper only where plain JSON would change the value. The driver's relaxed form rounds
 * 64-bit integers, and both of its forms refuse a document that has a field `_bsontype`.
 */
export function extendedDocument(driver: Driver, document: JsonObject): JsonObject {
  return mapValues(document, (value) => extended(driver, value));
}

export function isDocument(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function extended(driver: Driver, value: unknown): unknown {
  if (typeof value === 'bigint') return { $numberLong: String(value) };
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return { $numberDouble: '-0.0' };
    return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : { $numberDouble: String(value) };
  }
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (Array.isArray(value)) return value.map((item) => extended(driver, item));
  if (isDocument(value)) return extendedDocument(driver, value);
  if (value instanceof driver.ObjectId) return value.toHexString();
  // Null for a date beyond the year 275760, which the driver cannot hold.
  if (value instanceof Date) return value.toJSON();
  if (value instanceof driver.DBRef) return extendedDocument(driver, value.toJSON());
  return driver.BSON.EJSON.serialize(value, { relaxed: false });
}
