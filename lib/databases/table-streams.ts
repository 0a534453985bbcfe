/** What a deploy must know of a database whose tables have streams that Lambda reads by itself. */
export interface TableStreams {
  /** As the framework's `stream` event calls it. */
  type: string;
  /** How a stream's ARN looks, for a message. */
  example: string;
  /** Undefined if this is no stream's ARN. */
  tableOf(streamArn: string): { name: string; arn: string } | undefined;
  /** What the trigger must be allowed on a stream, and a row source on its table. */
  actions: { stream: string[]; table: string[] };
  /** The database URL for these tables. */
  urlOf(tables: readonly string[]): string;
}
