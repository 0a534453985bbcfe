import { Rejection } from '../../errors.ts';
import { isObject } from '../../json/object.ts';
import { parseSourceJson } from '../../json/parse.ts';
import { NoValue } from './reading.ts';

export interface Point {
  lat: number;
  lon: number;
}

type Read = Point | NoValue | undefined;

const EMPTY = new NoValue('an empty point');
/** Well-known binary as PostGIS prints it: a byte order, and at least a type and a count. */
export const HEX_GEOMETRY = /^0[01](?:[\da-f]{2}){8,}$/i;
const WKT = /^(?:SRID=(\d+);)?([a-z]+) ?(?:ZM?|M)? ?(?:EMPTY|\((.*)\))$/is;
const POSTGRES_POINT = /^\(([^,()]+),([^,()]+)\)$/;
const HAS_SRID = 0x2000_0000;
/** Google's and EPSG's numbers for Web Mercator, and UTM's zones: their small coordinates would pass for degrees. */
const PROJECTED = /^(?:3857|900913|32[67]\d\d)$/;

export function pointOf(value: unknown): Read {
  if (value instanceof Uint8Array) return fromBytes(Buffer.from(value));
  if (typeof value === 'string') return fromText(value);
  if (!isObject(value)) return undefined;
  if (typeof value.wkb === 'string') return fromWkb(Buffer.from(value.wkb, 'base64'), value.srid);
  if ('x' in value) return inDegrees(value.x, value.y, value.srid);
  if ('lat' in value) return inDegrees(value.lon, value.lat);
  if (typeof value.type !== 'string' || !('coordinates' in value || 'geometries' in value)) return undefined;
  if (value.type !== 'Point') return otherShape();
  if (!Array.isArray(value.coordinates)) return undefined;
  return value.coordinates.length === 0 ? EMPTY : inDegrees(value.coordinates[0], value.coordinates[1]);
}

function fromText(text: string): Read {
  if (HEX_GEOMETRY.test(text)) return fromBytes(Buffer.from(text, 'hex'));
  if (text.startsWith('{"')) return pointOf(parseSourceJson(text, 'The text'));
  const [, x, y] = POSTGRES_POINT.exec(text) ?? [];
  if (x) return inDegrees(x, y);
  const [, srid, shape, coordinates] = WKT.exec(text) ?? [];
  // Canal sends each byte as a character, and a binary column is base64.
  if (!shape) return fromBytes(Buffer.from(text, text.includes('\0') ? 'latin1' : 'base64'));
  if (shape.toUpperCase() !== 'POINT') return otherShape();
  const [lon, lat] = coordinates?.trim().split(/\s+/) ?? [];
  return coordinates === undefined ? EMPTY : inDegrees(lon, lat, srid);
}

/** MySQL stores four bytes of SRID, and then little-endian well-known binary. */
function fromBytes(bytes: Buffer): Read {
  const isMysql = bytes.length >= 13 && bytes[4] === 1 && bytes[5] !== 0 && bytes.readUIntLE(6, 3) === 0;
  // Big-endian binary of a point starts with the same five bytes, and is four bytes shorter.
  return isMysql && bytes.length !== 21 ? fromWkb(bytes.subarray(4), bytes.readUInt32LE(0)) : fromWkb(bytes);
}

function fromWkb(bytes: Buffer, declaredSrid?: unknown): Read {
  if (bytes.length < 9 || (bytes[0] as number) > 1) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const isLittle = bytes[0] === 1;
  const type = view.getUint32(1, isLittle);
  // PostGIS marks Z and M in the high bits, and ISO by thousands.
  const shape = (type & 0x0fff_ffff) % 1000;
  if (shape !== 1) return shape > 1 && shape <= 17 ? otherShape() : undefined;
  const start = type & HAS_SRID ? 9 : 5;
  if (bytes.length < start + 16) return undefined;
  const [x, y] = [view.getFloat64(start, isLittle), view.getFloat64(start + 8, isLittle)];
  if (Number.isNaN(x) && Number.isNaN(y)) return EMPTY;
  return inDegrees(x, y, type & HAS_SRID ? view.getUint32(5, isLittle) : declaredSrid);
}

function inDegrees(x: unknown, y: unknown, srid?: unknown): Point | undefined {
  const [lon, lat] = [numberOf(x), numberOf(y)];
  if (Number.isNaN(lon) || Number.isNaN(lat)) return undefined;
  if (Math.abs(lon) <= 180 && Math.abs(lat) <= 90 && !PROJECTED.test(String(srid))) return { lat, lon };
  throw new Rejection(
    'The point is not in degrees, with the longitude as x and the latitude as y. Store or select it in SRID 4326',
  );
}

/** A coordinate with more digits than a double holds arrives as text. */
function numberOf(value: unknown): number {
  return typeof value === 'number' || (typeof value === 'string' && value.trim())
    ? Number(value)
    : Number.NaN;
}

function otherShape(): never {
  throw new Rejection('The geometry is not a point. Store or select one, such as its ST_Centroid');
}
