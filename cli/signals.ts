/** Resolves on SIGTERM or SIGINT. Call it before starting anything, so that an early signal is not fatal. */
export function untilStopped(): Promise<void> {
  return new Promise((resolve) => {
    const keepAlive = setInterval(() => undefined, 2 ** 30);
    const stop = (): void => {
      clearInterval(keepAlive);
      resolve();
    };
    process.on("SIGTERM", stop).on("SIGINT", stop);
  });
}
