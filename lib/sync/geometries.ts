import { HEX_GEOMETRY } from '../config/columns/point.ts';
import { Rejection } from '../errors.ts';
import { isObject } from '../json/object.ts';
import { type Fields, fieldsByPath } from '../mapping/field.ts';

const pointFields = new WeakMap<Fields, string[][]>();

/** The engine refuses most undecoded geometries, but takes PostGIS's text for a geohash if it starts with digits. */
export function refuseRawGeometries(fields: Fields, document: unknown): void {
  const path = pathsOfPoints(fields).find((names) => holdsGeometry(document, names));
  if (path) {
    throw new Rejection(
      `The field "${path.join('.')}" holds a geometry as the database sent it. Read its column with column.point().`,
    );
  }
}

function pathsOfPoints(fields: Fields): string[][] {
  let paths = pointFields.get(fields);
  if (!paths) {
    paths = fieldsByPath(fields)
      .filter(([, { type, parameters }]) => type === 'geo_point' && !parameters.ignore_malformed)
      .map(([path]) => path.split('.'));
    pointFields.set(fields, paths);
  }
  return paths;
}

function holdsGeometry(value: unknown, path: readonly string[]): boolean {
  if (Array.isArray(value)) return value.some((item) => holdsGeometry(item, path));
  const [name] = path;
  if (name !== undefined) return isObject(value) && holdsGeometry(value[name], path.slice(1));
  if (typeof value !== 'string') return isObject(value) && 'wkb' in value;
  return HEX_GEOMETRY.test(value) || value.startsWith('(') || value.includes('\0');
}
