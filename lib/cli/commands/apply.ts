import { withDatabase } from '../../databases/default-sources.ts';
import { applyIndices } from '../../maintenance/apply/apply.ts';
import { describePlan } from '../../maintenance/plan/describe.ts';
import { until } from '../../store/cluster.ts';
import type { Command } from '../command.ts';
import { runRebuilds } from '../scheduled.ts';

export const command: Command = {
  summary: 'Create, update or roll over the indices, or start their rebuilds.',
  flags: {
    adopt: { help: 'Take over an index or alias that this project is not known to have created.' },
    wait: { help: 'Run the rebuilds and adoptions to their switch.' },
  },
  async run(invocation) {
    const { output, signal } = invocation;
    const sync = withDatabase(await invocation.sync());
    const plans = await applyIndices(until(signal, invocation.cluster()), sync, {
      adopt: invocation.has('adopt'),
      onPlan: (plan) => output.result(plan, describePlan(plan)),
    });
    if (invocation.has('wait')) return runRebuilds(invocation, true);
    if (plans.some(({ action }) => action === 'rebuild' || action === 'adopt')) {
      output.note(
        'Started. The scheduled function takes it to the switch; so does `tailrace rebuild --wait`.',
      );
    } else if (plans.some(({ action }) => action !== 'none')) output.note('Applied.');
    return true;
  },
};
