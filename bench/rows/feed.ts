import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { slicesOf } from '../../lib/slices.ts';
import { Catalogue } from '../data/catalogue.ts';
import { ids } from '../data/random.ts';
import type { Bench, Row } from '../harness/bench.ts';
import { buildCli, type Cli } from '../harness/cli.ts';
import { number } from '../harness/figure.ts';
import { type Usage, underSmallHeap } from '../harness/node.ts';
import { alternate } from '../harness/rounds.ts';
import { tailraceStage } from '../harness/stage.ts';
import { tenfold } from './tenfold.ts';

/** Writes a file of `count` inserts. The function that it returns feeds it to a new index. */
function feeder(bench: Bench, cli: Cli, count: number): (nodeFlags?: string[]) => Promise<Usage> {
  const file = join(bench.workspace.directory, `${count}.ndjson`);
  const catalogue = new Catalogue();
  for (const rows of slicesOf(ids(count), 1000))
    appendFileSync(file, rows.map((id) => `${catalogue.event(id)}\n`).join(''));
  return async (nodeFlags) => {
    const stage = await tailraceStage(bench);
    const usage = await cli.run(stage, ['feed', file], {}, nodeFlags);
    await stage.check(catalogue);
    await stage.remove();
    return usage;
  };
}

export const feed: Row = {
  rounds: 2,
  large: true,
  async *run(bench) {
    const count = bench.scaled(30_000);
    const cli = await buildCli(bench);
    const [large, small] = [feeder(bench, cli, count * 10), feeder(bench, cli, count)];
    const usages = await alternate(
      bench,
      (round) => (round === 0 ? small() : large()),
      () => small(),
    );
    yield tenfold('seconds', 'feed', count, 'events', usages);
    yield tenfold('peakMegabytes', 'feed', count, 'events', usages);
    yield await underSmallHeap(`Feeding ${number(count * 10)} events`, large);
  },
};
