import { withDatabase } from '../../databases/default-sources.ts';
import { planIndices } from '../../maintenance/apply/apply.ts';
import { describePlan } from '../../maintenance/plan/describe.ts';
import type { Command } from '../command.ts';

export const command: Command = {
  summary: 'Show what the indices need, and change nothing.',
  flags: { strict: { help: 'Exit with 1 on any warning, also if the database could not be checked.' } },
  async run({ cluster, sync, output, has }) {
    const configuration = withDatabase(await sync());
    const plans = await planIndices(cluster(), configuration);
    for (const plan of plans) output.result(plan, describePlan(plan));
    return plans.every(
      ({ problems, warnings }) => problems.length === 0 && !(has('strict') && warnings.length > 0),
    );
  },
};
