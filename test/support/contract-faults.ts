import type { Proxy } from './proxy.js';

/** Short waits, for a listener in the contract suite's cases on faults. */
export const QUICK_DELIVERY = { batch: { interval: 0 }, retry: { min: 10, max: 100 } };

/** The contract's `faults` for a subject that sends through a proxy. */
export const PROXY_FAULTS = {
  'an outage'({ proxy }: { proxy: Proxy }) {
    proxy.cut();
    return () => proxy.restore();
  },
  'the loss of a reply'({ proxy }: { proxy: Proxy }) {
    proxy.loseReplies();
    // Cutting once a reply is lost avoids the wait for a timeout.
    const timer = setInterval(() => proxy.swallowed > 0 && proxy.cut(), 5);
    return () => {
      clearInterval(timer);
      proxy.restore();
    };
  },
};
