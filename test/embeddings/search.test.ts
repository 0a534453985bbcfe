import { createClient, field } from 'tailrace';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { planIndices } from '../../lib/maintenance/apply/apply.ts';
import { stepRebuild } from '../../lib/maintenance/rebuild/advance.ts';
import { rollBack } from '../../lib/maintenance/rebuild/by-hand.ts';
import { countingModel, HAS_VECTORS } from '../support/models.ts';
import { step } from '../support/things.ts';
import { stage } from './notes.ts';

beforeEach(({ skip }) => skip(!HAS_VECTORS));

it('one client follows a switch to a new model and its rollback, beside a vector without similarity', async () => {
  const [old, next] = [countingModel('old'), countingModel('next', { dims: 32 })];
  const test = await stage(old, { index: { fields: { own: field.vector({ dims: 2 }).optional() } } });
  expect(await planIndices(test.cluster, test.sync)).toMatchObject([{ differences: [] }]);
  const rows = { A: { text: 'dog', own: [0, 0] }, B: { text: 'grey cat' } };
  await test.deliver(
    test.sync,
    Object.entries(rows).map(([id, row]) => test.change(id, row)),
  );

  const changed = test.configure(next, { parameters: { previous: old.embedder } });
  const client = createClient({ prefix: test.prefix });
  onTestFinished(client.close);
  const index = client.index(changed.indices[0]);
  async function search() {
    await test.hits('things');
    for (const model of [old, next]) model.spent();
    const { hits } = await index.nearest('text', 'dog', { size: 1 });
    return [hits.hits[0]._id, old.spent(), next.spent()];
  }

  await test.apply(changed);
  expect(await search()).toEqual(['A', ['dog'], []]);
  await step(test, changed, stepRebuild);
  expect(await search()).toEqual(['A', [], ['dog']]);
  await step(test, changed, rollBack);
  expect(await search()).toEqual(['A', ['dog'], []]);
});
