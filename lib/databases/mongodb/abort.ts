import { addAbortListener } from 'node:events';

/** Undefined as soon as `signal` fires. The driver's wait for a server cannot be cancelled, and goes on. */
export async function unlessAborted<T>(
  work: Promise<T>,
  signal: AbortSignal | undefined,
): Promise<{ result: T } | undefined> {
  let listening: Disposable | undefined;
  const aborted = new Promise<undefined>((resolve) => {
    listening = signal && addAbortListener(signal, () => resolve(undefined));
  });
  try {
    return await Promise.race([work.then((result) => ({ result })), aborted]);
  } finally {
    listening?.[Symbol.dispose]();
  }
}
