import { ConfigError } from '../../errors.ts';
import type { IndexContext } from '../../maintenance/context.ts';
import { abortRebuild, requestRebuild } from '../../maintenance/rebuild/by-hand.ts';
import type { Command } from '../command.ts';
import { runRebuilds, runSteps, WAIT } from '../scheduled.ts';

export const command: Command = {
  args: '[INDEX]',
  summary: 'Advance the rebuilds under way. With INDEX, start one for it if there is none.',
  flags: {
    wait: WAIT,
    from: { value: 'SOURCE', help: 'With `database`, fill the new index from the rows instead of copying.' },
    abort: { help: "Give up INDEX's rebuild." },
    force: { help: 'With --abort: even if only the new index holds some writes.' },
  },
  async run(invocation) {
    const { args } = invocation;
    const force = invocation.has('force');
    if (invocation.has('abort')) {
      if (args.length === 0) throw new ConfigError('Name the index: tailrace rebuild INDEX --abort.');
      return runSteps(invocation, (context) => abortRebuild(context, { force }));
    }
    if (force) throw new ConfigError('--force goes with --abort. Remove it.');
    const from = invocation.text('from') ?? 'index';
    if (from !== 'index' && from !== 'database')
      throw new ConfigError('Set --from to `index` or `database`.');
    if (args.length === 0 && invocation.has('from'))
      throw new ConfigError(`Name the index: tailrace rebuild INDEX --from ${from}.`);
    const start = (context: IndexContext): Promise<void> =>
      requestRebuild(context, { fromDatabase: from === 'database' });
    return runRebuilds(invocation, invocation.has('wait'), args.length > 0 ? start : undefined);
  },
};
