import { parseArgs } from 'node:util';
import { positiveNumber } from '../lib/cli/arguments.ts';
import { ConfigError, messageOf } from '../lib/errors.ts';
import type { Options, Row } from './harness/bench.ts';
import { backfill } from './rows/backfill.ts';
import { catchUp } from './rows/catch-up.ts';
import { coldStart } from './rows/cold-start.ts';
import { cpu } from './rows/cpu.ts';
import { embeddings } from './rows/embeddings.ts';
import { feed } from './rows/feed.ts';
import { batchSize, indexSize, ledger } from './rows/growth.ts';
import { joined } from './rows/joined.ts';
import { latency } from './rows/latency.ts';
import { memory } from './rows/memory.ts';
import { million } from './rows/million.ts';
import { moves } from './rows/moves.ts';
import { mysql } from './rows/mysql.ts';
import { patrol } from './rows/patrol.ts';
import { rebuild } from './rows/rebuild.ts';
import { relays } from './rows/relays.ts';
import { halfUnchanged, inserts, skewed, unchanged, updates } from './rows/throughput.ts';

const ROWS: [string, Row][] = Object.entries({
  inserts,
  updates,
  unchanged,
  'half-unchanged': halfUnchanged,
  skewed,
  'catch-up': catchUp,
  backfill,
  joined,
  mysql,
  relays,
  embeddings,
  latency,
  cpu,
  'cold-start': coldStart,
  memory,
  'batch-size': batchSize,
  'index-size': indexSize,
  ledger,
  moves,
  rebuild,
  feed,
  million,
  patrol,
});

const namesOf = (large: boolean): string[] =>
  ROWS.flatMap(([name, row]) => (!!row.large === large ? name : []));

export const USAGE = `Usage: npm run bench -- [NAME...] [--rounds N] [--scale F] [--concurrency N]

Without a name: ${namesOf(false).join(', ')}.
Only by name, or with "all": ${namesOf(true).join(', ')}.

  --rounds N       Rounds that count, after the warm-up. Each row has its own default.
  --scale F        Multiplies the number of rows and events. Default 1.
  --concurrency N  Batches at once, for Tailrace and for its baseline. Default 2.

It starts an engine, unless TAILRACE_URL names one (plain HTTP, no password).
To profile it and the processes that it starts:
  npx node --conditions=tailrace-source --cpu-prof --cpu-prof-dir=/ABSOLUTE/PATH bench/main.ts NAME`;

export interface Arguments extends Omit<Options, 'signal'> {
  rows: [string, Row][];
}

/** Undefined asks for help. */
export function readArguments(args: string[]): Arguments | undefined {
  const text = { type: 'string' } as const;
  const options = { rounds: text, scale: text, concurrency: text, help: { type: 'boolean' } } as const;
  try {
    const { values, positionals: names } = parseArgs({ args, options, allowPositionals: true });
    if (values.help) return undefined;
    const unknown = names.find((name) => name !== 'all' && !ROWS.some(([known]) => known === name));
    if (unknown !== undefined) throw new Error(`There is no row ${JSON.stringify(unknown)}.`);
    const read = (flag: 'rounds' | 'scale' | 'concurrency'): number | undefined =>
      values[flag] === undefined ? undefined : positiveNumber(flag, values[flag]);
    const rounds = read('rounds');
    return {
      rows: ROWS.filter(([name, { large }]) =>
        names.length === 0 ? !large : names.includes(name) || names.includes('all'),
      ),
      rounds: rounds && Math.ceil(rounds),
      scale: read('scale') ?? 1,
      concurrency: Math.ceil(read('concurrency') ?? 2),
    };
  } catch (error) {
    throw new ConfigError(`${messageOf(error)}\n\n${USAGE}`);
  }
}
