/** A `Clock` that moves only when told to. */
export function manualClock() {
  let now = 0;
  const timers = new Set();
  const settle = () => new Promise(setImmediate);
  return {
    boot: "manual",
    wall: () => Date.UTC(2026, 0, 1) + now,
    monotonic: () => now,
    after(ms, callback) {
      const timer = { at: now + Math.max(0, ms), callback };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    async advance(ms) {
      const end = now + ms;
      for (;;) {
        await settle();
        const [next] = [...timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
        if (!next) break;
        timers.delete(next);
        now = next.at;
        next.callback();
      }
      now = end;
    },
  };
}
