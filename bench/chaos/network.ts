import { cut, cutAnswer, delay, type Fault, type Seen, throttle } from '../../test/support/proxy.ts';
import { LONGEST_HOLD_MS } from './limits.ts';

const FAULTS = {
  'requests throttled': () => throttle,
  'requests delayed': (random) => delay(LONGEST_HOLD_MS * (0.5 + random / 2)),
  'requests cut': () => cut,
  'answers cut': () => cutAnswer,
} satisfies Record<string, (random: number) => Fault>;

export type NetworkFault = keyof typeof FAULTS;
export const NETWORK_FAULTS = Object.keys(FAULTS) as NetworkFault[];

const SHARE_STRUCK = 0.3;

export function isPlain({ headers, body }: Seen): boolean {
  return headers['x-amz-target']
    ? /"QueueUrl":"[^"]*\/plain"/.test(body.toString())
    : Boolean(headers['user-agent']?.startsWith('opensearch-js'));
}

/** What lies between the crew on one side, and the engine and the queue on the other. */
export class Network {
  /** Of Tailrace's requests. The plain sync's are struck at the same rate. */
  readonly struck = new Map<NetworkFault, number>();
  readonly #random: () => number;
  readonly #spells: { kind: NetworkFault; left: number }[] = [];

  constructor(random: () => number) {
    this.#random = random;
  }

  get isCalm(): boolean {
    return this.#spells.length === 0;
  }

  /** Strikes a share of all requests, until `count` of Tailrace's have been struck. Spells take turns. */
  disturb(kind: NetworkFault, count: number): void {
    this.#spells.push({ kind, left: count });
  }

  readonly carry: Fault = (request, pass) => {
    const [spell] = this.#spells;
    if (!spell || this.#random() >= SHARE_STRUCK) return pass();
    if (!isPlain(request)) {
      if (--spell.left === 0) this.#spells.shift();
      this.struck.set(spell.kind, (this.struck.get(spell.kind) ?? 0) + 1);
    }
    return FAULTS[spell.kind](this.#random())(request, pass);
  };
}
