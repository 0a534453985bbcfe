export { field } from './builders.ts';
export { defineIndex, type IndexDefinition, type IndexOptions } from './define-index.ts';
export type { DocumentInput, DocumentOf, RelationOf } from './document.ts';
export { type Embedder, type EmbedderOptions, embedder } from './embedder.ts';
export type { Field, Fields } from './field.ts';
export type { Duration, Size } from './units.ts';
export type { GeoPoint, GeoShape } from './values.ts';
