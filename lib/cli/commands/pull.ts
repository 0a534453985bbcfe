import { dirname, join } from 'node:path';
import { ConfigError } from '../../errors.ts';
import { SCHEMA_FILE, writeSchema } from '../../tooling/project/schema-file.ts';
import { counted } from '../../words.ts';
import { DEFAULT_CONFIG } from '../arguments.ts';
import type { Command } from '../command.ts';
import { DATABASE_FLAG, describedDatabase } from '../database.ts';

export const command: Command = {
  summary: "Write the database's tables as a typed module, for db.select.",
  flags: {
    database: DATABASE_FLAG,
    out: { value: 'FILE', help: `Default ${SCHEMA_FILE}, beside the configuration.` },
  },
  async run(invocation) {
    const { text, output } = invocation;
    const file = text('out') ?? join(dirname(text('config') ?? DEFAULT_CONFIG), SCHEMA_FILE);
    const { connector, tables } = await describedDatabase(invocation);
    if (connector.sampling)
      throw new ConfigError(
        `A ${connector.name} database has no schema to pull. Declare the fields in each transformer's \`row\`, or have \`tailrace init --table NAME\` take them from a sample.`,
      );
    const changed = writeSchema(file, tables);
    output.result(
      { file, tables: tables.length, changed },
      changed ? `Wrote ${counted(tables.length, 'table')} to ${file}.` : `${file} is up to date.`,
    );
    return true;
  },
};
