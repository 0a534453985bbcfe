import * as z from 'zod';
import { messageOf } from '../errors.ts';

export function quantity(read: (text: string) => number): z.ZodOptional<z.ZodString> {
  return z
    .string()
    .superRefine((value, context) => {
      try {
        read(value);
      } catch (error) {
        context.addIssue(messageOf(error));
      }
    })
    .optional();
}

export function only<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `"${issue.keys[0]}" is not an option. Use ${Object.keys(shape).join(', ')}.`
        : undefined,
  });
}

/** What is wrong with these options, and where. */
export function firstMistake(schema: z.ZodType, options: unknown): string | undefined {
  const [issue] = schema.safeParse(options).error?.issues ?? [];
  return issue && (issue.path.length > 0 ? `${issue.path.join('.')}: ` : '') + issue.message;
}
