// Waiting, and work that a later request makes pointless.

export function sleep(milliseconds, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const onAbort = () => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => {
      signal.removeEventListener("abort", onAbort);
      resolve();
    }, milliseconds);
    signal.addEventListener("abort", onAbort, { once: true });
  });
}

// `start()` gives a signal that the next `start()`, `stop()` or the page's own signal aborts.
export function latestOnly(pageSignal) {
  let current = null;
  const stop = () => current?.abort();
  pageSignal.addEventListener("abort", stop);
  return {
    stop,
    start() {
      stop();
      current = new AbortController();
      if (pageSignal.aborted) stop();
      return current.signal;
    },
  };
}

// Gives a function to await often during long work: now and then it lets the browser paint and take input.
// It waits for a message, because timers crawl in a background tab.
export function pacer() {
  let rested = performance.now();
  return async () => {
    if (performance.now() - rested < 10) return;
    const { port1, port2 } = new MessageChannel();
    await new Promise((resolve) => {
      port1.onmessage = resolve;
      port2.postMessage(null);
    });
    port1.close();
    rested = performance.now();
  };
}
