/** The run goes no further than this while reconcile has work, since that mends what earlier faults did. */
const MENDED_BY = 0.5;

/** How much of the run is behind it, by which the faults are spread and the range of keys narrows. */
export class Progress {
  readonly #share: () => number;
  #mendedAt?: number;

  /** `share` is that of the run's changes which has reached the queue. */
  constructor(share: () => number) {
    this.#share = share;
  }

  readonly now = (): number => {
    const share = this.#share();
    return Math.min(share, MENDED_BY + (share - (this.#mendedAt ?? share)));
  };

  isMended(): boolean {
    return this.#mendedAt !== undefined;
  }

  mended(): void {
    this.#mendedAt = this.#share();
  }
}
