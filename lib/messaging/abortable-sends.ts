/**
 * Lets a caller abort its wait for a send, which the clients of brokers cannot cancel. No new send
 * starts until the abandoned ones have ended. Otherwise each retry would add a copy of its batch to
 * the client's buffer.
 */
export class AbortableSends {
  readonly #abandoned = new Set<Promise<unknown>>();
  readonly #waiting = new Set<() => void>();

  run(send: () => Promise<unknown>, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      let running: Promise<unknown> | undefined;
      const abort = (): void => {
        this.#waiting.delete(start);
        if (running) this.#abandoned.add(running);
        reject(signal?.reason as Error);
      };
      const start = (): void => {
        const sending = (running = send());
        void sending
          .finally(() => {
            signal?.removeEventListener('abort', abort);
            if (this.#abandoned.delete(sending) && this.#abandoned.size === 0) this.#release();
          })
          .then(() => resolve(), reject);
      };
      signal?.addEventListener('abort', abort, { once: true });
      if (this.#abandoned.size === 0) start();
      else this.#waiting.add(start);
    });
  }

  #release(): void {
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const start of waiting) start();
  }
}
