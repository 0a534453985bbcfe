import * as z from 'zod';
import { Rejection } from '../../errors.ts';

export type Column<T> = z.ZodType<T, unknown>;

/** A legal value that stands for none, such as MySQL's zero date. It is null where the schema allows that. */
export class NoValue {
  readonly name: string;
  constructor(name: string) {
    this.name = name;
  }
}

/** Gives undefined for a value of the wrong kind, and throws a `Rejection` where it can say more. */
type Read<T> = (value: unknown) => T | NoValue | undefined;

/** A schema from a reader. No issue quotes the value. */
export function reading<T>(expected: string, read: Read<T>): Column<T> {
  const orNull: Read<T | null> = (value) => {
    const result = read(value);
    return result instanceof NoValue ? null : result;
  };
  // Zod's own `nullable` looks only at the input, and does not tell the schema inside it.
  const nullable = () => schemaOf(expected, orNull).nullable();
  const nullish = () => nullable().optional();
  const optional = () => withMethods(schemaOf(expected, read).optional(), { nullable: nullish, nullish });
  return withMethods(schemaOf(expected, read), { nullable, nullish, optional });
}

function withMethods<Schema>(schema: Schema, methods: Record<string, () => unknown>): Schema {
  for (const [name, value] of Object.entries(methods))
    Object.defineProperty(schema, name, { value, configurable: true, writable: true });
  return schema;
}

function schemaOf<T>(expected: string, read: Read<T>): Column<T> {
  return z.unknown().transform((value, context) => {
    let message: string;
    try {
      const result = read(value);
      if (result instanceof NoValue)
        message = `The value is ${result.name}. To read it as null, put .nullable() straight after the column's reader`;
      else if (result !== undefined) return result;
      else message = `Expected ${expected}${value == null ? `, received ${value}` : ''}`;
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      message = error.message;
    }
    context.issues.push({ code: 'custom', message, input: value });
    return z.NEVER;
  });
}
