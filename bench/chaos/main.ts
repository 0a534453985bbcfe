// npm run chaos: syncs a busy database while everything in between fails, then compares every row.
import { parseArgs } from 'node:util';
import { messageOf } from '../../lib/errors.ts';
import { runChaos } from './chaos.ts';
import { describe, failuresOf } from './report.ts';
import { DATABASES, type Options } from './run.ts';
import { runThings } from './things/run.ts';

const USAGE =
  'Usage: npm run chaos -- [--database postgres|mysql|mongodb] [--seed 1] [--changes 100000] [--nodes 1|3]';

function readOptions(): Options {
  const {
    values: { database: named, ...values },
  } = parseArgs({
    options: {
      database: { type: 'string', default: 'postgres' },
      seed: { type: 'string', default: '1' },
      changes: { type: 'string', default: '100000' },
      nodes: { type: 'string', default: '1' },
    },
  });
  for (const [flag, text] of Object.entries(values)) {
    if (!/^[1-9]\d{0,6}$/.test(text)) throw new Error(`--${flag} takes a number from 1 to 9999999.`);
  }
  if (!['1', '3'].includes(values.nodes)) throw new Error('--nodes takes 1 or 3.');
  const database = DATABASES.find((name) => name === named);
  if (!database) throw new Error(`--database takes one of ${DATABASES.join(', ')}.`);
  return {
    database,
    seed: Number(values.seed),
    changes: Number(values.changes),
    nodes: Number(values.nodes),
  };
}

function note(line: string): void {
  console.error(`${process.uptime().toFixed().padStart(4)} s  ${line}`);
}

async function runShop(options: Options): Promise<{ report: string; failures: string[] }> {
  const result = await runChaos(options, note);
  return { report: describe(result), failures: failuresOf(result) };
}

async function main(): Promise<number> {
  let options: Options;
  try {
    options = readOptions();
  } catch (error) {
    console.error(`${messageOf(error)}\n${USAGE}`);
    return 2;
  }
  note(
    `Starting the services, for --database ${options.database} --seed ${options.seed} --changes ${options.changes} --nodes ${options.nodes}.`,
  );
  try {
    const { report, failures } = await (options.database === 'postgres' ? runShop : runThings)(options, note);
    note('Compared every row.');
    // Exiting would cut a long report short where the output is a pipe.
    await new Promise((written) => process.stdout.write(`\n${report}\n`, written));
    return failures.length > 0 ? 1 : 0;
  } catch (error) {
    console.log(`FAILED: ${messageOf(error)}`);
    return 1;
  }
}

// The queue's long polls would keep the process a while longer.
process.exit(await main());
