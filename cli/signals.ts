/** SIGHUP is a terminal being closed, and SIGBREAK is Ctrl-Break on Windows. */
const SIGNALS = ["SIGTERM", "SIGINT", "SIGHUP", "SIGBREAK"];

/** Resolves on a signal to stop. Call it before starting anything, so that an early signal is not fatal. */
export function untilStopped(): Promise<void> {
  return new Promise((resolve) => {
    const keepAlive = setInterval(() => undefined, 2 ** 30);
    const stop = (): void => {
      clearInterval(keepAlive);
      resolve();
    };
    for (const signal of SIGNALS) process.on(signal, stop);
  });
}
