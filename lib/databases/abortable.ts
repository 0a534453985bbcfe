/** Waiting for a connection cannot be cancelled, but need not hold the caller up. */
export function abortable<T>(signal: AbortSignal | undefined, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    signal?.addEventListener('abort', reject);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', reject));
  });
}
