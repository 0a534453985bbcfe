import shop from '../../sync.config.ts';
import { Catalogue } from '../data/catalogue.ts';
import { fullBatch } from '../data/events.ts';
import type { Row } from '../harness/bench.ts';
import { packaged } from '../harness/lambda.ts';
import { underSmallHeap } from '../harness/node.ts';
import { repeat } from '../harness/rounds.ts';
import { tailraceStage } from '../harness/stage.ts';

const LIMIT_MB = 256;
const WARM_BATCHES = 10;

/** `--scale` does not shrink the batch. */
export const memory: Row = {
  rounds: 3,
  async *run(bench) {
    const invoke = await packaged(bench, 'functions/sync');
    async function peakOf(batches: number, nodeFlags?: string[]): Promise<number> {
      const [stage, catalogue] = [await tailraceStage(bench, shop), new Catalogue()];
      const events = Array.from({ length: batches }, () => fullBatch((id) => catalogue.event(id)));
      const usage = await invoke(
        events,
        { TAILRACE_URL: bench.url, TAILRACE_PREFIX: stage.prefix },
        nodeFlags,
      );
      await stage.check(catalogue);
      await stage.remove();
      return usage.peakMegabytes;
    }

    const limit = { unit: 'MB', under: LIMIT_MB };
    const one = await repeat(bench, () => peakOf(1));
    yield { what: 'Peak memory of the packaged function for a full 6 MB batch', values: one, ...limit };
    const many = Math.max(2, Math.round(WARM_BATCHES * bench.scale));
    const what = `${many} such batches in one process`;
    yield { what: `Peak memory for ${what}`, values: [await peakOf(many)], ...limit };
    yield await underSmallHeap(what, (flags) => peakOf(many, flags));
  },
};
