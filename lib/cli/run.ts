import { readFileSync } from 'node:fs';
import type { Sync } from '../config/sync.ts';
import { type Connection, connect } from '../engine/connect.ts';
import { ConfigError, messageOf } from '../errors.ts';
import { type Cost, prefixFrom } from '../store/cluster.ts';
import { projectNameAt } from '../tooling/project/name.ts';
import { counted } from '../words.ts';
import { type Arguments, DEFAULT_CONFIG, parseArguments, positiveNumber, splitCommand } from './arguments.ts';
import type { Command } from './command.ts';
import { helpFor, overview } from './help.ts';
import { createOutput, type Output } from './output.ts';
import { COMMANDS } from './registry.ts';
import { widthOf } from './terminal.ts';

/** Runs a command line, and returns its exit code. */
export async function run(argv: readonly string[], signal: AbortSignal): Promise<number> {
  const flags = argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv;
  const output = createOutput(flags.includes('--json'));
  try {
    return (await dispatch(argv, flags, output, signal)) ? 0 : 1;
  } catch (error) {
    const usage = error instanceof ConfigError;
    if (signal.aborted && !usage) return 1;
    const debug = /^(debug|trace)$/i.test(process.env.LOG_LEVEL ?? '');
    const text = (debug && error instanceof Error && error.stack) || messageOf(error);
    for (const line of `tailrace: ${text}`.split('\n')) output.note(line);
    return usage ? 2 : 1;
  }
}

async function dispatch(
  argv: readonly string[],
  flags: readonly string[],
  output: Output,
  signal: AbortSignal,
): Promise<boolean> {
  const asksForHelp = argv[0] === 'help' || flags.includes('--help') || flags.includes('-h');
  const names = [...COMMANDS.keys()];
  const { name = '', words, rest } = splitCommand(argv[0] === 'help' ? argv.slice(1) : argv, names);
  const show = (lines: string[]): true => {
    output.result({ help: lines.join('\n') }, lines);
    return true;
  };

  const command = (await COMMANDS.get(name)?.())?.command;
  if (command && asksForHelp) return show(helpFor(name, command, widthOf(process.stdout)));
  if (command) return invoke(command, parseArguments(name, command, rest), output, signal);

  const [word] = words;
  const group = names.filter((candidate) => candidate.startsWith(`${word} `));
  if (asksForHelp && (!word || group.length > 0)) return show(await overview(widthOf(process.stdout), word));
  if (group.length > 0)
    throw new ConfigError(
      `${word} needs a second word: ${group.map((one) => `\`tailrace ${one}\``).join(' or ')}.`,
    );
  // A URL in the wrong place may hold a password.
  if (word)
    throw new ConfigError(
      `There is no command ${/^[\w-]+$/.test(word) ? `"${word}"` : 'of that name'}. See \`tailrace --help\`.`,
    );
  if (flags.includes('--version')) {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
    output.result({ version }, version);
    return true;
  }
  for (const line of await overview(widthOf(process.stderr))) output.note(line);
  throw new ConfigError('No command is given.');
}

async function invoke(
  command: Command,
  { args, flags }: Arguments,
  output: Output,
  signal: AbortSignal,
): Promise<boolean> {
  let sync: Promise<Sync> | undefined;
  let connection: Connection | undefined;

  const cost: Cost = { embedded: 0, characters: 0, reused: 0 };
  function meter(more: Cost): void {
    for (const name of ['embedded', 'characters', 'reused'] as const) cost[name] += more[name];
  }

  function text(flag: string): string | undefined {
    const value = flags.get(flag);
    return typeof value === 'string' ? value : undefined;
  }

  // Through the variable, the flag also reaches handlers and clients that the command makes itself.
  if (flags.has('url')) process.env.TAILRACE_URL = text('url');
  process.env.TAILRACE_PROJECT ||= projectNameAt(text('config') ?? DEFAULT_CONFIG);
  try {
    return await command.run({
      args,
      output,
      signal,
      text,
      list: (flag) => [flags.get(flag)].flat().filter((value) => typeof value === 'string'),
      has: (flag) => flags.has(flag),
      number: (flag) => (flags.has(flag) ? positiveNumber(flag, text(flag) ?? '') : undefined),
      sync() {
        sync ??= import('../tooling/project/load-config.ts').then(({ loadConfig }) =>
          loadConfig(text('config') ?? DEFAULT_CONFIG),
        );
        return sync;
      },
      cluster() {
        connection ??= connect();
        return { engine: connection, prefix: prefixFrom(), project: process.env.TAILRACE_PROJECT, meter };
      },
    });
  } finally {
    const { embedded, characters, reused } = cost;
    if (embedded + reused > 0)
      output.note(
        `Embedded ${counted(embedded, 'text')} (${counted(characters, 'character')}), and reused ${reused}.`,
      );
    const transformers = (await sync?.catch(() => undefined))?.transformers ?? [];
    const sources = new Set(transformers.map(({ from }) => from));
    await Promise.allSettled([connection, ...sources].map(async (open) => open?.close?.()));
  }
}
